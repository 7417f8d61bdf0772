"""The weighted mean of many copulas, which stands for a whole ranking of models.

Its *members* are all those copulas, often hundreds. Its *components* are the few whose mixture matches their mean, and
by which it is computed.
"""

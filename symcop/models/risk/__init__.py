"""Risk measures of a weighted sum of a model's columns, by simulation.

weighted_sum    the sum itself: which columns, with what weights, under what conditions
measures        value at risk, expected shortfall, its parts by column, and layers, from weighted outcomes
draws           weighted draws of the sum that crowd its upper tail
simulation      which draws to take, and how many, until the error is small enough
answers         the results for the user, in either tail, with their notes and the record's own values
"""

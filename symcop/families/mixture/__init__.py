"""Finite mixtures, in which each row follows one of several copulas, the *parts*.

The weights are held as *shares*: each part but the last takes its share of the weight that the parts before it have
left. Any shares in [0, 1] then give weights that sum to 1, so a search needs no constraint.
"""

"""Choosing among families: fitting many, ranking them, weighing them, and saying in words what the data show.

    What users call    comparison (`compare`, with defaults) and selecting (`select`). Both return the `Comparison` of
                       ranking, which has an entry for each model.
    What is fitted     screening fits the candidates and mixtures; fits keeps the results; held_out cross-validates;
                       budget runs the tests that there is time for; rows thins a large table
    The weights        weighing. For two columns it uses posterior, with prior, member_likelihood and rough; for more,
                       stacking.
    The words          conclusions joins those about the data (dependence; extremes, with beliefs and corners) and those
                       about the models (findings, with leads). outcomes has those about the tests.
    Printing, saving   table, footnotes, stored

A *member* of a family is the copula at one value of its parameters. A model's *weight* says how far the data support
it, and the weights sum to 1. Two models are *twins* if their fits are the same copula, as when bb1 ends at gumbel.
"""

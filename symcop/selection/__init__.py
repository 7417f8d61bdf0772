"""Choosing among families: fitting many, ranking them, weighing them, and saying in words what the data show.

To follow a run, read `selecting`, then `screening`, `weighing` and `conclusions`.

    What users call    `selecting` has `select`, and `comparison` has `compare`; `defaults` has their usual tests and
                       families. Both return a `ranking.Comparison`, with an `entry.Entry` for each model.
    What is fitted     `screening` fits what `candidates` and `mixtures` propose, and `fits` keeps the results.
                       `held_out` cross-validates, `budget` runs the tests, and `rows` thins a large table.
    The weights        `weighing` uses `posterior` for two columns, which rests on `prior`, `member_likelihood` and
                       `rough`. For more columns it uses `stacking`.
    The words          `conclusions` joins the words about the data, from `dependence` and `extremes` (with `beliefs`
                       and `corners`), to those about the models, from `findings` (with `leads`). `outcomes` has the
                       words about the tests.
    Printing, saving   `table`, `footnotes`, `stored`

A *member* of a family is the copula at one value of its parameters. A model's *weight* says how far the data support
it, and the weights sum to 1. Two models are *twins* if their fits are the same copula, as when bb1 ends at gumbel.
"""

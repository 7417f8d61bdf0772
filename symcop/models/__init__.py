"""Joint models: a copula with a margin for each column, which answers questions in the data's units.

    model               `JointModel`, whose methods hand the work to:
      distribution        densities, conditional probabilities and samples, under the `conditions` of `given=`
      event_answers       return periods and design events, from `events` and `design_events`
      risk/               value at risk, expected shortfall and layers of a sum of the columns
    results             what the answers come back as, with `wording` for their numbers
    evidence, about     the rows behind a model, and the time between them (`durations`); each answer is set beside both

    fitting             `fit_joint`, which fits the `margins/` in `margin_fits/`, and a copula
    joint_fit           `JointFit`, whose `intervals` come from `copula_draws` and `matching_draws`

The *record* is the data that a model was fitted to. A *drawn model* is one of the many that the data allow, whose
answers make up an interval. Its answers are *rough*, and far quicker. Most are good to 1 or 2%, but the far tail of a
sum under a vine can be off by 10% or more.
"""

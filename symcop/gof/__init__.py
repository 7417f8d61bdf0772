"""Hypothesis tests: of a family's fit, of a property such as symmetry, and for a change point.

A test of fit is a `Statistic` of a `Block` of samples. Arrays are laid out as (coordinate, replicate, observation).

    What users call   testing (`gof_test`), pointwise (`pointwise_test`), structure (`structure_test`); results
    The frame         block says what a test is, and named lists the tests. running fits the null and calls bootstrap,
                      which runs any number of tests on the same resamples
    The statistics    empirical, kendall, chisq, local, information, panchenko (with pair_sums)
    Pipelines         pipeline joins one of transforms, one of reductions (with gamma_law), and a statistic of
                      univariate or multivariate
    Without refits    multiplier and dependent are other bootstraps of `sn`. They rest on process, serial and resamples.
    With no family    properties, change_point, untying

A *replicate* or *resample* is a sample that is simulated under the null hypothesis. A *multiplier* is a random weight
on a row of the data: such weights imitate the sampling error without a new sample.
"""

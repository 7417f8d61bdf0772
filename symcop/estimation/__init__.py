"""Estimating a copula's parameters from data, and their standard errors.

To follow a fit, read `fitting`, then `estimator`, `climbing` and `newton`.

    What users call      fitting (`fit`) and its result; chisquare (`chisq_method`); empirical (`empirical`)
    Choosing the method  estimator, which returns estimates; modes says how precise they must be
    What is maximised    objective is the interface. likelihood serves every family, and fast_likelihood (with
                         likelihood_terms) those that run on the compiled core. profile serves large correlation
                         matrices, and cells the chi-square distance.
    Where to start       starts, mixture_starts, tau_scan
    Finding a maximum    climbing and multistart, on top of newton; compass at kinks; walls at the edge of the valid set
    Correlations         correlation for exact values, pairwise for tied or censored ones
    After the search     diagnosis and spikes (is the maximum real?), notes and bound_note (what to tell the user),
                         and uncertainty (standard errors)
    For the bootstrap    resampling; shared_model shares one model among replicates

A *climb* goes uphill from one starting point, and its *height* is the value that it has reached. A *scan* evaluates a
fixed grid of parameters, to choose the starting points. Both work in the *search coordinates* z of `copulas.space`,
which map the free parameters to a box. Most functions here work on many samples of one size at once, called
*replicates*, since a bootstrap refits hundreds.
"""

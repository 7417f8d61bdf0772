"""Rows in time order. This folder does two jobs.

`fit_series` models a series of returns, and forecasts its next row:

    fitting, estimated   the arguments (a `Recipe`), and the fitted parts (an `Estimated`)
    returns, volatility  checks of the rows; each column's own mean and volatility, which leave its residuals
    dynamics, search     what every copula that moves offers; the maximum of such a model's likelihood
    dcc, dcc_recursion   moving correlations for the Gaussian and t copulas
    score_driven         one moving parameter of any family, which follows an unbounded *state*
    links, stepping      from the state to the parameter; from one row's state to the next
    information          the scale of those steps
    result, summary      `SeriesFit`, and its text
    backtest             how often past rows went beyond the value at risk that was forecast for them
    forecasts, coverage  those forecasts, and the tests of their breaches

`events` turns a long record, such as daily flows, into a table with a row for each flood:

    records              the record on an even grid of time steps
    extremes             the steps that are peaks or annual maxima
    events, event_rate   the table, and how many years each of its rows stands for
    event_cautions       signs that the events mislead
"""

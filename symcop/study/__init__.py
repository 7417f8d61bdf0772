"""Level and power studies: how often tests reject, over a grid of true copulas and null hypotheses.

Start at `power_study` in running.py. A *truth* is a copula that data are drawn from, and a *null* is what they are
tested against. A plan (plan.py) is expanded into cells (cells.py), each of which is one truth against one null at one
sample size. A cell's data sets are run a chunk at a time (work.py), on this machine or on a Dask cluster (cluster.py).
A checkpoint (checkpoint.py) keeps the finished chunks, which results.py turns into rates of rejection.

The "full" design bootstraps each data set. The "warp-speed" design draws one replicate for each data set, and pools
those replicates as the null distribution of all of them.
"""

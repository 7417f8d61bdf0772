"""Level and power studies: how often tests reject, over a grid of true copulas and null hypotheses.

A plan is expanded into cells (cells.py), and each cell's data sets are run a chunk at a time (work.py), here or on a
Dask cluster. A checkpoint keeps the finished chunks.
"""

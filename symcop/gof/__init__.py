"""Goodness-of-fit tests: transforms, reductions and statistics on one bootstrap."""

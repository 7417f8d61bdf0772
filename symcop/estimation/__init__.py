"""Ranks, estimators and standard errors."""

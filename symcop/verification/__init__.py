"""Checking kernels against mpmath, by a route that shares neither their rewrites nor their recurrence."""

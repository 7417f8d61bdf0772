"""Finite mixtures of copulas."""

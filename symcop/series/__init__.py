"""Rows in time: volatility, dependence that moves, forecasts and their backtests, and events from a long record."""

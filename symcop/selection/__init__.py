"""Choosing among families: `compare` and `select`."""

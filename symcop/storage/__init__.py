"""Saved results, and modules generated from a family."""

"""Families from a generator."""

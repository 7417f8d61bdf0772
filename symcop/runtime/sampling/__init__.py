"""Inverse transforms and random draws."""

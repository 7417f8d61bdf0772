"""Errors, argument checks, text, files and processes. Nothing here knows about copulas."""

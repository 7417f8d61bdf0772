"""Vine copulas, through pyvinecopulib. Their numbers have that library's accuracy."""

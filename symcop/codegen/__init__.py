"""Derived mathematics to Python source, and the cache of that source."""

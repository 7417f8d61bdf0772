"""Kernels as C: a printer, the fixed parts that every file carries, and a compiler."""

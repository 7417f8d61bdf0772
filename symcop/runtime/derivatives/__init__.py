"""A generator's derivatives of any order, and the formulas that are built on them."""

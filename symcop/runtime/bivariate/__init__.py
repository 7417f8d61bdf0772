"""A bivariate kernel at given parameters: its values, inverses and validity."""

"""The mathematics of a formula, in SymPy. It is imported only when a formula has to be derived or shown.

From text to an expression: `parse`, which uses `notation`, `vocabulary`, `grammar`, `operations` and `calls`.
From a declaration to all its expressions: `formulas` for a generator, `bivariate`, and `links` for a nested copula.
Their derivatives: `recurrence`, which works on `monomials`, and `kinks` for min, max and abs.
For people to read: `display` and `listing`.

A *spelling* is one of several expressions for the same function, such as 1/(e^t - a) and e^-t/(1 - a e^-t). They are
equal in exact arithmetic, but they round differently and their derivatives look different.
"""

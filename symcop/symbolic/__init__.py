"""The mathematics of a formula, in SymPy. It is imported only to derive, verify or show a formula.

From text to an expression: `parse`, which uses `notation`, `vocabulary`, `grammar`, `operations` and `calls`.
From a declaration to all its expressions: `formulas` for a generator (with `direction` and `invert`), `bivariate`, and
    `links` for a nested copula. `parsed` has what these three share.
Their derivatives: `recurrence`, which works on `monomials`; `kinks` for min, max and abs; `tidying` for a bivariate
    formula. `lowering` first rewrites a formula in the few functions that a kernel has.
For people to read: `display`, `listing`, and the advice of `rescaling`.
Used throughout: `special` (our own SymPy functions), `numeric` (values at trial points) and `deadline`.

A *spelling* is one of several expressions for the same function, such as 1/(e^t - a) and e^-t/(1 - a e^-t). They are
equal in exact arithmetic, but they round differently and their derivatives look different.
"""

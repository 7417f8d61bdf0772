"""From derived mathematics to the source of a kernel, in Python or in C, and the cache of that source.

A *kernel* is the module of functions that is generated for one family. `kernel` is the way in. It calls `generators`
or `bivariate`, which say what a kernel must compute. `rewrite` finds an accurate form of each expression as a `graph`,
and `printer` and `writer` turn that into text. `pieces` joins the smooth parts of a formula with kinks, and `built_ins`
gives the contents of generated/.

These work without SymPy: `cache`, `loading`, and the two ways to export a kernel, `standalone` and the folder `c`.
"""

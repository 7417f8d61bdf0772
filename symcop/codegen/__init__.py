"""From derived mathematics to the source of a kernel, in Python or in C, and the cache of that source.

A *kernel* is the module of functions that is generated for one family. `kernel` is the way in. It calls `generators`
or `bivariate`, which say what a kernel must compute. `rewrite` finds an accurate form of each expression as a `graph`,
and `printer` and `writer` turn that into text. `cache`, `loading` and the folder `c` work without SymPy.
"""

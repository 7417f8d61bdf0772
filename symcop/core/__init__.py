"""Expression graphs, their derivatives and error bounds, and the compiled core that runs them. It knows no copula.

A formula is written into a *graph* (graph.py, functions.py). Its derivatives (calculus.py), a form that cannot overflow
(widening.py) and its error bounds (bounds.py) are more nodes of that graph. The nodes that are wanted are flattened
into a *program* (program.py), which is run on rows of data (rows.py, running.py, recursion.py): by the C in c/ if that
was built (extension.py), and else by NumPy (in_numpy.py).
"""

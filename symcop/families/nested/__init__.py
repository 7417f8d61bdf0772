"""Nested Archimedean copulas: a tree in which each node joins its columns and its children by a generator of its own.

A node's argument t is the sum of phi over its own columns, plus one term for each child. That term is the *link*
h = phi_parent(psi_child(t_child)). The cdf is psi of the root's t.
"""

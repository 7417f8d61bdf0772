"""Kernels as C.

`printer` turns a kernel's functions into C, and `source` joins them to the fixed parts, which are the .c and .h files
here. `binaries` compiles the result, and `library` calls it.
"""

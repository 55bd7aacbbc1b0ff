"""Numba kernels. Each fills in a block of runs, frees the interpreter, and stops when `halt` is set."""

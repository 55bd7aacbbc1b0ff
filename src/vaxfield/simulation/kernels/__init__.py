"""Numba kernels. Each fills in a batch of runs, frees the interpreter, and stops when `halt` is set."""

"""Exact stochastic outbreaks: compiled kernels, seeds, and blocks of runs on threads or a cluster."""

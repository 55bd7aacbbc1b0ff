"""Exact stochastic outbreaks: compiled kernels, seeds, and batches of runs on threads or a cluster."""

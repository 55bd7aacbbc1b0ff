"""Counts in, estimates out. Arrays lead with an axis of replicates; no files, no printing."""

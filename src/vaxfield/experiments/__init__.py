"""Estimators against simulated truth, and the planning of studies."""

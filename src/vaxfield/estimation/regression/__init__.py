"""Regression for any design: covariates, likelihoods, and the intervals that they give."""

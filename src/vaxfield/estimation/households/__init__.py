"""Transmission and efficacy in households."""

"""Efficacy from the cases and totals of both arms."""

"""The experiments behind docs/validation.md. `python3 dev.py validation` runs them and rewrites that page."""

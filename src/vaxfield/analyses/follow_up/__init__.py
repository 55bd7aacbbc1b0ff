"""`follow-up`."""

"""`case-control`."""

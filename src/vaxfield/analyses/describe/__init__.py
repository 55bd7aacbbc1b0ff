"""`vaxfield describe`: what is in a table, and what can be done with it."""

"""A table and a user's options in, the rows of the study out. Nothing here knows a design."""

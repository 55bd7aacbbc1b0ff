"""People's files in, checked counts out. Nothing here knows any statistics."""

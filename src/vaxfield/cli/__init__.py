"""Options in, a Result out. No statistics."""

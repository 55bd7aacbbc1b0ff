"""The local page: forms in, a Result out. No statistics."""

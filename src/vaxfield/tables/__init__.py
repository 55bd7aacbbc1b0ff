"""Bytes in any format in, a table of text out. Nothing here knows what a vaccine is."""

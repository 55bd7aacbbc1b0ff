"""The one result type and its forms. Nothing here knows any statistics."""

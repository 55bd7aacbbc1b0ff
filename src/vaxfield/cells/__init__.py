"""One text in; a yes or no, a number, a date or a label out. Nothing here sees a table."""

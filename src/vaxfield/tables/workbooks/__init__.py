"""Excel and OpenDocument workbooks: the cells of a sheet, and how its user sees them."""

"""Root finders, an optimiser and quadrature that work on thousands of problems at once."""

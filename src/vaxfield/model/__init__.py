"""A vaccine, a population and the scenario that joins them."""

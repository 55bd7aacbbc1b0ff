"""What a scenario implies: final sizes, thresholds, moments and time courses."""

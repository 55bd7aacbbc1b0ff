"""The command `households`."""

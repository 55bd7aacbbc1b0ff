"""The command `impact`."""

"""The command `screening`."""

"""The command `cohort`."""

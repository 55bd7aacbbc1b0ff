"""A folder for each command, where reading, science and output meet."""

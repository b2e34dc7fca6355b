"""One file for each command. Internal."""

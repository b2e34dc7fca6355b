"""The two ways in which the rest of the row acts on one cell. Internal."""

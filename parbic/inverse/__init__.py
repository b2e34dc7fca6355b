"""The design of a cell that has a BIC. Internal."""

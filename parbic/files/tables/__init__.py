"""Each kind of result as a table, for people and for CSV. Internal."""

"""Materials, shapes, the cell and its units. Internal."""

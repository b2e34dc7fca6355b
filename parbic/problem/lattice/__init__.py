"""The seam for cells that repeat in two directions: their waves, and what their solvers build on."""

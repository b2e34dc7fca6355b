"""The solvers of a row, which repeats in one direction."""

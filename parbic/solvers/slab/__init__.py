"""The solvers of slabs, whose cells repeat in two directions."""

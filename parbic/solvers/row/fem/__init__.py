"""hp finite elements by NGSolve: the method of `verify` that shares nothing with the boundary solvers. Internal."""

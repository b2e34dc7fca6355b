"""A row as the solvers see it: as loops, and as a graph of edges and regions."""

"""Galerkin boundary elements of high order on panels, made for corners, junctions and narrow gaps."""

"""Finite elements in NGSolve with exact Rayleigh conditions: the general method for slabs, and their check."""

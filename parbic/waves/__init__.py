"""Cylinder waves, Rayleigh orders and lattice sums. Internal."""

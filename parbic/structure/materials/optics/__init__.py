"""Optical data: pages of the refractiveindex.info database, a user's tables, and their continuation to complex ω."""

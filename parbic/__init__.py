"""Modes of a row of scatterers, and the design of bound states in the continuum."""

"""Finite gratings of any kind of cell, as a chain of equal cells between two ends of plain layers."""

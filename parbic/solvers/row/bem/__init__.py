"""Boundary integral equations for one cell in free space. Internal."""

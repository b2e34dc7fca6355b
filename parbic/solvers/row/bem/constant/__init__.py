"""Boundary equations on constant elements. Internal."""

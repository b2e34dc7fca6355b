"""Boundary equations on whole closed loops. Internal."""

"""Figures. Internal."""

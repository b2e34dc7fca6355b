"""Structures that repeat in two directions."""

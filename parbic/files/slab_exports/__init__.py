"""Masks and printable solids of a slab."""

"""Exact derivatives of a mode on panels, by adjoints and by a mesh that moves with the boundaries."""

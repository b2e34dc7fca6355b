"""The seam: what studies, tracking and design know of an open periodic structure."""

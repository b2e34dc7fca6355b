"""The derivatives of a mode whose ω is the unknown, for `sensitivity`."""

"""The energy that each part of a slab holds, and the power that it absorbs."""

"""A row as users describe it: its shapes and layers."""

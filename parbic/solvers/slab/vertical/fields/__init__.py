"""The field at any point, from the unknowns of the walls and the ports."""

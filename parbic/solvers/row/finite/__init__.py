"""A finite set of cells: multiple scattering, its field and its flux. Internal."""

"""The scalar Helmholtz equation in the regions of a plan, for many wavenumbers at once."""

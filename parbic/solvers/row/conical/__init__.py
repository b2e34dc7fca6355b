"""Light from any direction, on panels: both polarisations, coupled by a wavenumber along the rods."""

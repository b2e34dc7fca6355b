"""F(ω, β) of scatterers that float in the host, from whole loops."""

"""F(k, β) for any cell: panels inside the patterned slabs, and Rayleigh orders in the flat layers between."""

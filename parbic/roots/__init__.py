"""The search for the roots of F(ω, β). Internal."""

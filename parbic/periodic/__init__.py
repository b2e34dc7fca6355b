"""The periodic operator F(ω, β), and the fields that solve it. Internal."""

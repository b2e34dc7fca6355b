"""The parts of `verify` and `converge` for slabs, where the frequency is the unknown."""

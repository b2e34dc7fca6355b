"""The team of ranks, and dense solves. Internal."""

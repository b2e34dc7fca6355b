"""The questions that users ask of a grating. Internal."""

"""The design of a free shape that may change its topology: a level set, and then a polish. Internal."""

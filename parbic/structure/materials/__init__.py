"""Materials as users give them, and their constants at a complex frequency."""

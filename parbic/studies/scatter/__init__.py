"""The parts of `variation`: one cell with errors, a model of many, the choice between the two, and statistics."""

"""A row as a workshop sees it: its areas, its narrowest features and its mask."""

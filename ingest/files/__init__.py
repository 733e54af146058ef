"""From an export's bytes to grids of text."""

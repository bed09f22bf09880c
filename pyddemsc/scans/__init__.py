"""Maps of stability over grids of parameters."""

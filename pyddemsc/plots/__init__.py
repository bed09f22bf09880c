"""Pictures of results: the only part that imports matplotlib."""

"""Results and users' data on disk."""

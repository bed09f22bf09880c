"""Fold the equations of a whole ring, from a function or a file, into those of one node."""

"""The extended boundary value problems, stated once for both engines."""

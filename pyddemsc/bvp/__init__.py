"""Periodic boundary value problems with shifts, and their collocation."""

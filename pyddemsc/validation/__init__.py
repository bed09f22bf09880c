"""Checks against other programs: the paper's own code, and DDE-Biftool without Python."""

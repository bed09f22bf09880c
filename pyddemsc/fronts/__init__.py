"""Fronts and solitary pulses on the infinite chain."""

"""Reaching waves, stable or not, by simulation and by continuation."""

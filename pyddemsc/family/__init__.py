"""Waves followed through parameters."""

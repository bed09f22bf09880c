"""Stability diagrams over two parameters."""

"""Equations as text, and their derivatives."""

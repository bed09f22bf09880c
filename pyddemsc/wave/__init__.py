"""Traveling waves: simulated, fitted and corrected."""

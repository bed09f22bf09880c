"""The check against the paper's own code."""

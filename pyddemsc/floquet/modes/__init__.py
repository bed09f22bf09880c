"""Solutions of the master stability equation (S9), their series in phi, and their adjoints."""

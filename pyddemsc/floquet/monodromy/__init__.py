"""The reduced monodromy operator: its discretisations, and their large eigenvalues."""

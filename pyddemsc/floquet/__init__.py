"""The linearised wave: its reduced monodromy matrix, and single solutions of (S9)."""

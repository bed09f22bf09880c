"""What follows an instability: its normal form, and modulated waves with their stability."""

"""Master stability curves for traveling waves on rings and lattices."""

"""The search over phi for the greatest real part."""

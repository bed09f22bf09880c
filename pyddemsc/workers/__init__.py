"""Processes that share the work of a scan, a family or a diagram."""

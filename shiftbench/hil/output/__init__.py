"""Writes a run's signals and frames as they come."""

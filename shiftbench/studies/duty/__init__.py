"""What a way of driving costs the parts of a gearbox in life."""

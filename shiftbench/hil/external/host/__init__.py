"""What runs in the controller's own process. It imports little, so that it starts at once."""

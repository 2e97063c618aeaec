"""The plant and the controller as FMI co-simulation units."""

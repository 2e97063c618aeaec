"""Ways to a CAN bus: adapters, serial lines and the hub."""

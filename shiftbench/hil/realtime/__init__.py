"""Runs the plant or the controller in real time, against whatever is on the bus."""

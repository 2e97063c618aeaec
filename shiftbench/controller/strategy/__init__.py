"""Decides what the car should do: the range, the gear and the drive."""

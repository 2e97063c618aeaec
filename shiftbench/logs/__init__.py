"""Reads and writes recordings of a CAN bus in every format."""

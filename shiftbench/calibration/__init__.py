"""Writes a calibration in the formats of ECU tools, and reads it back from them."""

"""Optimises calibration items, and judges the result on cases that it has not seen."""

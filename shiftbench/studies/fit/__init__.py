"""Fits a design and a calibration to logs of a real car."""

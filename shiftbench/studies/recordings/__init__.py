"""Analyses and replays recordings of a CAN bus."""

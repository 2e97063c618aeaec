"""Carries the decisions out, with two clutches or with a motor."""

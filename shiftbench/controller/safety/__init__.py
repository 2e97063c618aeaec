"""Diagnosis, and the rules that have the last word. It knows nothing of the strategy."""

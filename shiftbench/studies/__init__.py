"""Questions that take many runs, or a recording."""

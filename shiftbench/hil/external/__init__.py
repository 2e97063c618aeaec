"""A user's own controller, as an FMU or a shared library, stepped in simulated time."""

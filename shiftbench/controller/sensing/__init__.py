"""Checks what the bus says, and turns it into the signals that the other stages use."""

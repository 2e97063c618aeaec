"""Analyses and replays recordings of a CAN bus."""

# `design.derive` and `design.shift_times` import each other, which works only in this order.
import shiftbench.design.derive  # noqa: F401

"""The verdict of one check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """`time_s` says where to look, and `value` and `limit` are in the unit that `message` names."""

    name: str
    passed: bool
    message: str
    time_s: float | None = None
    value: float | None = None
    limit: float | None = None
    # True for a check that failed, but which the scenario waives.
    waived: bool = False


@dataclass(frozen=True)
class Skipped:
    """A check that can't be made on this controller, and why."""

    name: str
    reason: str

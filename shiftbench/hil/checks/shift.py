"""One shift and its measures."""

from dataclasses import dataclass, fields
from typing import Any

_PUBLIC_NAMES = {"from_gear": "from", "to_gear": "to"}


@dataclass(frozen=True)
class Shift:
    """A measure is None where it doesn't apply to this kind of shift."""

    # The decision: the instant at which the controller's target gear changed.
    time_s: float
    from_gear: int
    to_gear: int
    # Until the new clutch locked or the dogs engaged; without that, until the controller ended it.
    duration_s: float
    end_s: float
    # False where the controller gave the shift up, as in a change of mind.
    completed: bool
    locked: bool
    upshift: bool
    # Whether the driver asked for driving torque throughout, and the deepest pedal meanwhile.
    power_on: bool
    pedal_pct: float
    speed_kmh: float
    peak_jerk_m_s3: float
    # Whether it undoes the shift before it within 2 s, although the driver changed nothing.
    reversal: bool
    flare_rpm: float | None = None
    preselected: bool | None = None
    same_shaft: bool | None = None
    wheel_torque_pct: float | None = None
    clutch_heat_kj: float | None = None
    out_of_gear_s: float | None = None
    dog_slip_rpm: float | None = None
    # The time that a preselected power-on upshift may take at its pedal. Cold oil has no limit.
    allowed_s: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return the measures under the names that summaries and scenarios use."""
        return {name: getattr(self, f.name) for name, f in zip(MEASURES, _FIELDS, strict=True)}


_FIELDS = fields(Shift)
MEASURES = tuple(_PUBLIC_NAMES.get(f.name, f.name) for f in _FIELDS)

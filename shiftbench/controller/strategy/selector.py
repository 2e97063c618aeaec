"""Follows the lever into P, R, N or D, as soon as that is safe."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import Lever
from shiftbench.portable.chart import Chart, Row

# The output shaft rings when a clutch opens, so one slow reading doesn't show that it stands.
STILL_S = 0.15


class Range(IntEnum):
    """The accepted range. A lever position that isn't safe yet waits in neutral."""

    NEUTRAL = 0
    PARK = 1
    REVERSE = 2
    DRIVE = 3


RANGE_CHART = Chart(
    Range,
    [
        Row(Range.NEUTRAL, Range.PARK, "may_park"),
        Row(Range.NEUTRAL, Range.REVERSE, "may_reverse"),
        Row(Range.NEUTRAL, Range.DRIVE, "may_drive"),
        Row(Range.PARK, Range.NEUTRAL, "park_left"),
        Row(Range.REVERSE, Range.NEUTRAL, "reverse_left"),
        Row(Range.DRIVE, Range.NEUTRAL, "drive_left"),
    ],
)


@dataclass(slots=True)
class Selector:
    """The range machine."""

    state: Range = Range.NEUTRAL
    still_s: float = 0.0

    def step(self, cal: Calibration, sig: Signals) -> None:
        """Advance by one step."""
        fastest_kmh = max(abs(sig.speed_kmh), abs(sig.speed_kmh - sig.spin_kmh))
        still = fastest_kmh < cal.park_below_kmh
        self.still_s = min(self.still_s + STEP_S, STILL_S) if still else 0.0
        RANGE_CHART.advance(self, cal, sig)

    def direction(self) -> float:
        """Return +1 in D, -1 in R, and 0 where the car isn't driven."""
        if self.state == Range.DRIVE:
            return 1.0
        return -1.0 if self.state == Range.REVERSE else 0.0

    def may_park(self, cal: Calibration, sig: Signals) -> bool:
        """P is asked for, and the car all but stands."""
        return sig.lever == Lever.P and (self.still_s >= STILL_S or sig.park_engaged)

    def may_reverse(self, cal: Calibration, sig: Signals) -> bool:
        """R is asked for, and the car no longer rolls forwards."""
        slow = sig.speed_kmh < cal.direction_change_kmh
        return sig.lever == Lever.R and slow and not sig.park_engaged

    def may_drive(self, cal: Calibration, sig: Signals) -> bool:
        """D or S is asked for, and the car no longer rolls backwards."""
        slow = sig.speed_kmh > -cal.direction_change_kmh
        return sig.lever_forward() and slow and not sig.park_engaged

    def park_left(self, cal: Calibration, sig: Signals) -> bool:
        """The lever has left P, or the car has rolled off before the pawl could drop."""
        return not self.may_park(cal, sig)

    def reverse_left(self, cal: Calibration, sig: Signals) -> bool:
        """The lever has left R."""
        return sig.lever != Lever.R

    def drive_left(self, cal: Calibration, sig: Signals) -> bool:
        """The lever has left D and S."""
        return not sig.lever_forward()

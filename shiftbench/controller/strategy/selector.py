"""Follows the lever into P, R, N or D, as soon as that is safe."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import Lever
from shiftbench.portable.chart import Chart, Row

# The output shaft rings when a clutch opens, so one reading doesn't show that it stands or moves.
# This is also longer than the pawl's answer can take.
STILL_S = 0.15
# A pawl that stops the car does so with a jolt, so the brakes get this long to do it.
STOPPED_SHARE = 0.15
STOPPING_S = 0.8
LONG_AGO_S = 10.0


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
        Row(Range.PARK, Range.NEUTRAL, "park_left", "release"),
        Row(Range.REVERSE, Range.NEUTRAL, "reverse_left", "release"),
        Row(Range.DRIVE, Range.NEUTRAL, "drive_left", "release"),
    ],
)


@dataclass(slots=True)
class Selector:
    """The range machine."""

    state: Range = Range.NEUTRAL
    still_s: float = 0.0
    moving_s: float = 0.0
    # How long the lever has rested where it is. D and S count as one place.
    lever: int = 0
    lever_s: float = 0.0

    def take_over(self, sig: Signals) -> None:
        """After a start, the lever has long been where it is, and a pawl that is in stays in."""
        self.still_s = STILL_S
        self.state = Range.PARK if sig.park_engaged else Range.NEUTRAL
        self.lever = _place(sig)
        self.lever_s = LONG_AGO_S

    def step(self, cal: Calibration, sig: Signals) -> None:
        """Advance by one step."""
        still = (
            sig.speed_known and max(abs(sig.speed_kmh), abs(sig.vehicle_kmh)) < cal.park_below_kmh
        )
        self.still_s = min(self.still_s + STEP_S, STILL_S) if still else 0.0
        self.moving_s = 0.0 if still else min(self.moving_s + STEP_S, STILL_S)
        self.lever_s = min(self.lever_s + STEP_S, LONG_AGO_S) if _place(sig) == self.lever else 0.0
        self.lever = _place(sig)
        RANGE_CHART.advance(self, cal, sig)

    def direction(self) -> float:
        """Return +1 in D, -1 in R, and 0 where the car isn't driven."""
        if self.state == Range.DRIVE:
            return 1.0
        return -1.0 if self.state == Range.REVERSE else 0.0

    def may_park(self, cal: Calibration, sig: Signals) -> bool:
        """P is asked for, and the car stands, or all but stands although it has been braked."""
        stopped = abs(sig.speed_kmh) < STOPPED_SHARE * cal.park_below_kmh
        settled = stopped or self.lever_s >= STOPPING_S
        return sig.lever == Lever.P and settled and self.still_s >= STILL_S

    def may_reverse(self, cal: Calibration, sig: Signals) -> bool:
        """The lever rests in R, and the car no longer rolls forwards."""
        slow = sig.speed_kmh < cal.direction_change_kmh
        return sig.lever == Lever.R and slow and self._free(cal, sig)

    def may_drive(self, cal: Calibration, sig: Signals) -> bool:
        """The lever rests in D or S, and the car no longer rolls backwards."""
        slow = sig.speed_kmh > -cal.direction_change_kmh
        return sig.lever_forward() and slow and self._free(cal, sig)

    def park_left(self, cal: Calibration, sig: Signals) -> bool:
        """The driver leaves P, or the car has slid off before the pawl could drop."""
        if sig.lever == Lever.P:
            return self.moving_s >= STILL_S and sig.trusted and not sig.park_engaged
        braked = cal.brake_to_leave_park == 0 or sig.brake_pct >= cal.creep_brake_pct
        return braked and self.lever_s >= cal.lever_debounce_s

    def reverse_left(self, cal: Calibration, sig: Signals) -> bool:
        """The lever has left R."""
        return sig.lever != Lever.R

    def drive_left(self, cal: Calibration, sig: Signals) -> bool:
        """The lever has left D and S."""
        return not sig.lever_forward()

    def release(self, cal: Calibration, sig: Signals) -> None:
        """A wound-up output springs round when pawl or drive let go, and must prove still anew."""
        self.still_s = 0.0

    def _free(self, cal: Calibration, sig: Signals) -> bool:
        return self.lever_s >= cal.lever_debounce_s and not sig.park_engaged


def _place(sig: Signals) -> int:
    return int(Lever.D) if sig.lever_forward() else sig.lever

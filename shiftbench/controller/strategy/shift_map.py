"""Reads the shift lines of the program in force."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.actuators.shaft import selectable
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import Program
from shiftbench.portable.tables import lookup_row

NEVER_KMH = 1000.0
# A shift may take this long, during which the car's speed goes on changing.
SHIFT_S = 1.0


def upshift_kmh(cal: Calibration, program: int, gear: int, pedal_pct: float) -> float:
    """Speed above which the map leaves `gear` for the next higher one."""
    if gear >= cal.gear_count:
        return NEVER_KMH
    if program == Program.ECO:
        return lookup_row(cal.pedal_axis_pct, cal.upshift_eco_kmh, gear - 1, pedal_pct)
    if program == Program.SPORT:
        return lookup_row(cal.pedal_axis_pct, cal.upshift_sport_kmh, gear - 1, pedal_pct)
    return lookup_row(cal.pedal_axis_pct, cal.upshift_normal_kmh, gear - 1, pedal_pct)


def downshift_kmh(cal: Calibration, program: int, gear: int, pedal_pct: float) -> float:
    """Speed below which the map leaves `gear` for the next lower one."""
    if gear <= 1:
        return -NEVER_KMH
    if program == Program.ECO:
        return lookup_row(cal.pedal_axis_pct, cal.downshift_eco_kmh, gear - 2, pedal_pct)
    if program == Program.SPORT:
        return lookup_row(cal.pedal_axis_pct, cal.downshift_sport_kmh, gear - 2, pedal_pct)
    return lookup_row(cal.pedal_axis_pct, cal.downshift_normal_kmh, gear - 2, pedal_pct)


def fits(cal: Calibration, sig: Signals, box: Actuators, gear: int) -> bool:
    """Say whether a gear is in service, and could be entered without over-speed."""
    if not (box.usable(cal, gear) and selectable(cal, sig, gear)):
        return False
    fastest_rpm = max(sig.gear_rpm(cal, gear), sig.gear_rpm_after(cal, gear, SHIFT_S))
    return fastest_rpm < cal.redline_share * cal.max_rpm


def next_usable(cal: Calibration, box: Actuators, gear: int, step: int) -> int:
    """The nearest forward gear in service above (`step` 1) or below (-1); 0 if there is none."""
    for distance in range(1, cal.gear_count + 1):
        other = gear + step * distance
        if other >= 1 and box.usable(cal, other):
            return other
    return 0

"""Predicts where physics forbids a limit of shift quality, and what can be reached."""

import numpy as np

from shiftbench.design.derive import shift_times
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.derive.shift_maps import PEDAL_PCT, shift_lines
from shiftbench.design.derive.shift_times import KICKDOWN_S, OUT_OF_GEAR_S, ClutchShift
from shiftbench.design.layout import missing_sections
from shiftbench.design.ratings.sheet import Sheet, figure
from shiftbench.design.schema import Design

# Both limits have their corners among these.
_PEDALS_PCT = (30, 50, 65, 80, 100)


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the least time of each shift, on the lines of the normal program."""
    if missing_sections(design):
        return
    car = Powertrain.of(design)
    up, down = shift_lines(car, "normal", 0)
    for gear in range(1, car.gear_count):
        if design.motor:
            _interruption(car, gear, float(up[gear - 1, -1]), sheet)
            continue
        _upshift(car, gear, np.interp(_PEDALS_PCT, PEDAL_PCT, up[gear - 1]).tolist(), sheet)
        if gear + 2 <= car.gear_count:
            speed_kmh = float(down[gear - 1, -1])
            shift, part = shift_times.kickdown(car, gear, speed_kmh), f"shift {gear + 2} to {gear}"
            _timed(part, shift, speed_kmh, 100, KICKDOWN_S, sheet)


def _upshift(car: Powertrain, gear: int, speeds_kmh: list[float], sheet: Sheet) -> None:
    """Enter the pedal position that comes closest to its limit."""

    def share_of_limit(point: tuple[float, float]) -> float:
        time_s = shift_times.upshift(car, gear, *point).time_s(
            shift_times.jerk_limit_m_s3(point[1])
        )
        return time_s / shift_times.upshift_limit_s(point[1])

    points = list(zip(speeds_kmh, _PEDALS_PCT, strict=True))
    pulling = [point for point in points if car.acceleration_m_s2(gear, *point) > 0]
    if pulling:
        worst = max(pulling, key=share_of_limit)
        shift, limit_s = (
            shift_times.upshift(car, gear, *worst),
            shift_times.upshift_limit_s(worst[1]),
        )
        _timed(f"shift {gear} to {gear + 1}", shift, *worst, limit_s, sheet)


def _timed(
    part: str, shift: ClutchShift, speed_kmh: float, pedal_pct: float, limit_s: float, sheet: Sheet
) -> None:
    jerk_m_s3 = shift_times.jerk_limit_m_s3(pedal_pct)
    sheet.add(
        "Power-on shifts, at the pedal that comes closest to the limit",
        part,
        ("pedal", pedal_pct, "%"),
        ("road speed", speed_kmh, "km/h"),
        ("step in acceleration", shift.step_m_s2, "m/s2"),
        ("least time", shift.time_s(jerk_m_s3), "s"),
        ("time allowed", limit_s, "s"),
    )
    why = (
        f"at {pedal_pct:g} % pedal the acceleration changes by {shift.step_m_s2:.2f} m/s2, within "
        f"{jerk_m_s3:g} m/s3, and the engine takes {shift.other_s:.2f} s to follow"
    )
    if needed := shift.jerk_m_s3(limit_s):
        why += f"; keeping the time would take {needed:.0f} m/s3"
    sheet.at_most(part, "least time", limit_s, f"{why}; narrow the step or lighten the flywheel")


def _interruption(car: Powertrain, gear: int, line_kmh: float, sheet: Sheet) -> None:
    part, red_line_kmh = f"shift {gear} to {gear + 1}", car.source.max_rpm / car.rpm_per_kmh(gear)
    sheet.add(
        "Least time out of gear, either way",
        part,
        ("full-pedal upshift", line_kmh, "km/h"),
        ("out of gear there", shift_times.out_of_gear_s(car, gear, line_kmh), "s"),
        ("out of gear at the red line", shift_times.out_of_gear_s(car, gear, red_line_kmh), "s"),
    )
    why = (
        "the motor can match its rotor's speed in time only up to "
        f"{figure(round(shift_times.matchable_kmh(car, gear, OUT_OF_GEAR_S)))} km/h, and full "
        f"pedal shifts at {line_kmh:.0f} km/h; narrow the step or lighten the rotor"
    )
    sheet.at_most(part, "out of gear at the red line", OUT_OF_GEAR_S, why)

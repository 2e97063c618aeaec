"""The short drives that tuning makes for a car, one set to tune on and another to judge on."""

from typing import Any

from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.files.toml import Document
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.load import Scenario, make_scenario
from shiftbench.portable.maths import KMH_PER_M_S

# Where a tuning's folder keeps them, so that `shiftbench run` can repeat any case.
FOLDER = "scenarios"
_MADE_HERE = "<a drive for tuning>"
# The drives are written for a car whose top gear reaches this speed, and shrink for a slower one.
_FULL_SIZE_KMH = 150.0


def shift_drives(car: Car, held_out: bool) -> list[Scenario]:
    """Upshifts at light and heavy pedal, a kickdown with a lift after it, and coasting down."""
    if held_out:
        pulls = [_pull(car, 15, 14), _pull(car, 40, 12), _pull(car, 85, 9)]
        return [*pulls, _kickdown(car, 35, 90), _kickdown(car, 60, 100), _slow_down(car, 85, 30)]
    pulls = [_pull(car, 28, 10), _pull(car, 55, 8), _pull(car, 78, 7), _pull(car, 100, 7)]
    return [*pulls, _kickdown(car, 45, 100), _kickdown(car, 75, 95), _slow_down(car, 55, 20)]


def performance_drives(car: Car) -> list[Scenario]:
    """Full pedal from rest, and from cruising."""
    return [_sprint(car, 0, 100), _sprint(car, 60, 100), _sprint(car, 80, 120)]


def hunting_drives(car: Car, held_out: bool) -> list[Scenario]:
    """The car gains speed at a constant rate, so any downshift is hunting."""
    ramps = [(0.4, 1), (0.8, 0), (1.0, 0), (1.6, 0), (0.6, 5)]
    if held_out:
        ramps = [(0.3, 2), (0.6, 0), (1.2, 0), (0.5, 8)]
    return [_ramp(car, accel_m_s2, grade_pct) for accel_m_s2, grade_pct in ramps]


def is_made_here(scenario: Scenario) -> bool:
    """Say whether a scenario is one of these, and so has no file until the results are written."""
    return scenario.document.source == _MADE_HERE


def _pull(car: Car, pedal_pct: int, duration_s: int) -> Scenario:
    if car.kind == "ev":  # Its pedal's first part only undoes the regeneration.
        pedal_pct, duration_s = max(pedal_pct, 24), duration_s + 4
    return _drive(
        f"pull_{pedal_pct}",
        description=f"Accelerate at {pedal_pct} % pedal.",
        duration_s=duration_s,
        start={"speed_kmh": _kmh(car, 12), "gear": 1},
        drive=[{"at_s": 0.3, "pedal_pct": pedal_pct, "ramp_s": 0.4}],
    )


def _kickdown(car: Car, from_kmh: int, pedal_pct: int) -> Scenario:
    speed_kmh = _kmh(car, from_kmh)
    return _drive(
        f"kickdown_{from_kmh}",
        description=f"Cruise, press the pedal to {pedal_pct} %, and ease off again.",
        duration_s=11,
        start={"speed_kmh": speed_kmh},
        drive=[
            {"speed_kmh": speed_kmh},
            {"at_s": 4, "pedal_pct": pedal_pct, "ramp_s": 0.2},
            {"at_s": 7, "pedal_pct": 25, "ramp_s": 1},
        ],
    )


def _slow_down(car: Car, from_kmh: int, brake_pct: int) -> Scenario:
    speed_kmh = _kmh(car, from_kmh)
    return _drive(
        f"slow_down_{from_kmh}",
        description=f"Slow down with {brake_pct} % of the brake.",
        duration_s=9,
        start={"speed_kmh": speed_kmh, "brake_pct": brake_pct},
    )


def _sprint(car: Car, from_kmh: int, to_kmh: int) -> Scenario:
    low_kmh, high_kmh = _kmh(car, from_kmh), _kmh(car, to_kmh)
    waiting, at_s = ({"speed_kmh": low_kmh}, 10) if from_kmh else ({"brake_pct": 30}, 2)
    return _drive(
        f"sprint_{low_kmh}_{high_kmh}",
        description=f"Full pedal from {low_kmh} to {high_kmh} km/h.",
        duration_s=at_s + 20,
        start={"speed_kmh": low_kmh},
        drive=[waiting, {"at_s": at_s, "pedal_pct": 100, "brake_pct": 0}],
        expect=[{"at_s": at_s, "reach": f"speed_kmh >= {high_kmh}"}],
    )


def _ramp(car: Car, accel_m_s2: float, grade_pct: int) -> Scenario:
    speed_kmh = _kmh(car, 90)
    ramp_s = round(speed_kmh / KMH_PER_M_S / accel_m_s2, 1)
    return _drive(
        f"ramp_{accel_m_s2:g}_grade_{grade_pct}",
        description=f"Gain speed at {accel_m_s2:g} m/s² on a grade of {grade_pct} %.",
        duration_s=ramp_s + 1,
        start={"grade_pct": grade_pct, "brake_pct": 30},
        drive=[{"at_s": 1, "speed_kmh": speed_kmh, "ramp_s": ramp_s}],
        shift=[{"which": "upshift == false", "at_most": 0}],
    )


def _kmh(car: Car, full_size_kmh: float) -> int:
    top_kmh = car.parameters.max_rpm / Powertrain.of(car.design).rpm_per_kmh(max(car.ratios))
    return round(full_size_kmh * min(top_kmh / _FULL_SIZE_KMH, 1))


def _drive(name: str, **keys: Any) -> Scenario:
    return make_scenario(name, f"{FOLDER}/{name}.toml", Document(_MADE_HERE, keys))

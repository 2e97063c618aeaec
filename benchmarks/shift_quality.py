"""Holds every shift limit over pedal positions from 10 to 100 % in every gear.

Then it checks the jerk limits on plants that differ from the calibration, after 30 shifts of
learning. All in simulated time, so the figures don't depend on the machine.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.files.toml import Document
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.checks.quality import LIMITS
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import Scenario, load_scenario, make_scenario
from shiftbench.hil.session import Session

PEDALS_PCT = range(10, 101, 10)
LEARNING_SHIFTS = 30
TOP_KMH = 240
PLANTS = [
    {"friction_scale": 0.8},
    {"friction_scale": 1.2},
    {"kiss_point_scale": 0.85},
    {"kiss_point_scale": 1.15},
    {"extra_mass_kg": 400},
    {"cold_oil": True},
    *(
        {"friction_scale": grip, "kiss_point_scale": kiss, "extra_mass_kg": mass, "cold_oil": True}
        for grip, kiss, mass in itertools.product((0.8, 1.2), (0.85, 1.15), (0, 400))
    ),
]


def speed_kmh(car: Car, gear: int, share_of_top_rpm: float) -> float:
    """Road speed at a share of the top engine speed."""
    top_kmh = car.parameters.max_rpm / Powertrain.of(car.design).rpm_per_kmh(gear)
    return round(min(share_of_top_rpm * top_kmh, TOP_KMH), 1)


def manoeuvres(car: Car, pedals_pct: range = PEDALS_PCT) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a name and a scenario for each way of shifting, gear and pedal."""
    gears = [gear for gear in car.ratios if gear > 0]
    for pedal, program in itertools.product(pedals_pct, ("normal", "eco", "sport")):
        drive = [{"at_s": 1, "pedal_pct": pedal, "ramp_s": 0.2}]
        start = {"program": program}
        yield f"{program} launch {pedal} %", {"duration_s": 40, "start": start, "drive": drive}
    for gear, pedal in itertools.product(gears, (0, *pedals_pct)):
        for paddle, share in (("up", 0.3), ("up", 0.55), ("down", 0.2), ("down", 0.35)):
            if gear + (1 if paddle == "up" else -1) in gears:
                start = {"speed_kmh": speed_kmh(car, gear, share), "gear": gear}
                start |= {"program": "manual", "pedal_pct": pedal}
                drive = [{"at_s": 1.2, "paddle": paddle}]
                name = f"paddle {paddle} from {gear} at {start['speed_kmh']} km/h, {pedal} %"
                yield name, {"duration_s": 3.5, "start": start, "drive": drive}
    for cruise_kmh, pedal in itertools.product((25, 35, 45, 60, 70, 80, 90, 100, 130), pedals_pct):
        drive = [{"speed_kmh": cruise_kmh}, {"at_s": 8, "pedal_pct": pedal, "ramp_s": 0.1}]
        scenario = {"duration_s": 12, "start": {"speed_kmh": cruise_kmh}, "drive": drive}
        yield f"tip-in at {cruise_kmh} km/h to {pedal} %", scenario
    for gear, share in itertools.product(gears[1:], (0.17, 0.19, 0.22)):
        start = {"speed_kmh": speed_kmh(car, gear, share), "gear": gear, "pedal_pct": 20}
        drive = [{"at_s": 1, "pedal_pct": 100, "ramp_s": 0.1}]
        name = f"kickdown from {gear} at {start['speed_kmh']} km/h"
        yield name, {"duration_s": 5, "start": start, "drive": drive}
    for pedal in pedals_pct:
        drive = [{"at_s": 1, "pedal_pct": pedal}, {"at_s": 7, "pedal_pct": 0, "ramp_s": 0.1}]
        yield f"lift from {pedal} %", {"duration_s": 14, "drive": drive}
    for brake in (0, 10, 20, 35):
        start = {"speed_kmh": 100, "brake_pct": brake}
        yield f"stop with {brake} % brake", {"duration_s": 40 if brake else 150, "start": start}


def scenario_of(name: str, data: Mapping[str, Any]) -> Scenario:
    """Check a manoeuvre as a scenario."""
    return make_scenario(name, name, Document(name, dict(data)))


def trained(car: Car, plant: Mapping[str, Any]) -> Car:
    """Drive WLTC on a plant until just before the controller's 31st shift."""
    scenario = scenario_of("learning", {"cycle": load_scenario("wltc3b").name, "plant": plant})
    shifts = simulate(car, scenario, keep_signals=False).shifts
    with Session(car, scenario, frames=False) as session:
        session.advance(round(100 * shifts[LEARNING_SHIFTS].time_s))
        learned = session.result().learned
    assert learned is not None
    return replace(car, learned=learned)


def sweep(
    car: Car, plant: Mapping[str, Any], pedals_pct: range = PEDALS_PCT
) -> tuple[list[tuple[str, Shift]], list[str]]:
    """Return every shift with the name of its manoeuvre, and every failed check."""
    shifts, failures = [], []
    for name, data in manoeuvres(car, pedals_pct):
        result = simulate(car, scenario_of(name, data | {"plant": plant}), keep_signals=False)
        shifts += [(name, shift) for shift in (*result.shifts, *result.abandoned_shifts)]
        failures += [f"{name}: {check.name}: {check.message}" for check in result.failures]
    return shifts, failures + [f"{name}: hunting" for name, shift in shifts if shift.reversal]


def judge(shifts: list[tuple[str, Shift]], groups: set[str] | None = None) -> dict[str, str]:
    """Print the worst shift under each limit, and return those that miss it."""
    missed = {}
    for limit in LIMITS:
        judged = [(b, name, s) for name, s in shifts if (b := limit.breach(s)) is not None]
        if judged and (groups is None or limit.group in groups):
            excess, name, shift = max(judged, key=lambda row: row[0])
            line = (
                f"{limit.what}: {getattr(shift, limit.measure):g} {limit.unit}, limit "
                f"{limit.bound:g}; {sum(row[0] > 0 for row in judged)} of {len(judged)} miss; "
                f"worst {shift.from_gear}→{shift.to_gear} at {shift.time_s} s in {name}"
            )
            print(f"  {'MISS' if excess > 0 else 'ok  '} {line}")
            missed |= {limit.name: line} if excess > 0 else {}
    return missed


def main() -> int:
    """Sweep each design on its nominal plant and on the varied ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["dct7", "ev2"])
    parser.add_argument("--nominal", action="store_true", help="leave the varied plants out")
    args = parser.parse_args()
    passed = True
    for design in args.designs:
        car = load_car(design)
        for plant in [{}] if args.nominal else [{}, *PLANTS]:
            print(design, plant or "as designed")
            shifts, failures = sweep(trained(car, plant) if plant else car, plant)
            passed &= not judge(shifts, {"jerk"} if plant else None) and not failures
            print(*(f"  FAIL {line}\n" for line in failures), sep="", end="")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

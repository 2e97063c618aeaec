"""Holds every shift limit over pedal positions from 10 to 100 % in every gear.

For each seed the controller first learns over 30 shifts, on a plant whose flaws that seed draws.
All in simulated time, so the figures don't depend on the machine.
"""

import argparse
import itertools
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.derive.shift_times import out_of_gear_s
from shiftbench.files.toml import Document
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.checks.quality import LIMITS, Limit
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import Scenario, make_scenario
from shiftbench.hil.session import Session

# The share of shifts that must meet the limits, and how far beyond its jerk limit any may go.
SHARES_PCT = {"ideal": 99.0, "typical": 99.0, "harsh": 90.0}
WORST_JERK_FACTOR = 1.5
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
    top_kmh = speed_kmh(car, max(gears), 0.85)
    cruises_kmh = [kmh for kmh in (25, 35, 45, 60, 70, 80, 90, 100, 130) if kmh < top_kmh]
    for cruise_kmh, pedal in itertools.product(cruises_kmh, pedals_pct):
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
        start = {"speed_kmh": min(100, top_kmh), "brake_pct": brake}
        yield f"stop with {brake} % brake", {"duration_s": 40 if brake else 150, "start": start}
    for lever, brake in itertools.product("DR" if -1 in car.ratios else "D", (0, 20)):
        steps = [{"at_s": 1, "lever": lever}, {"at_s": 3, "lever": "N"}, {"at_s": 4, "lever": "P"}]
        start = {"lever": "P", "brake_pct": brake}
        name = f"garage shift to {lever} with {brake} % brake"
        yield name, {"duration_s": 8, "start": start, "drive": steps}


def scenario_of(name: str, data: Mapping[str, Any]) -> Scenario:
    """Check a manoeuvre as a scenario."""
    return make_scenario(name, name, Document(name, dict(data)))


def trained(car: Car, plant: Mapping[str, Any], seed: int) -> Car:
    """Drive WLTC on a plant until just before the controller's 31st shift."""
    scenario = scenario_of("learning", {"cycle": "wltc3b", "plant": plant, "seed": seed})
    with Session(car, scenario, frames=False) as session:
        while session.ticks_left and len(session.judge.finder.shifts) < LEARNING_SHIFTS - 1:
            session.advance(min(200, session.ticks_left))
        learned = session.result().learned
    assert learned is not None
    return replace(car, learned=learned)


@dataclass
class Sweep:
    """Every shift and every verdict on the jerk between shifts, each with its manoeuvre."""

    shifts: list[tuple[str, Shift]] = field(default_factory=list)
    # The worst jerk between shifts in each manoeuvre, over its limit.
    drive_jerks: list[tuple[float, str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    foreseen: int = 0

    def add(self, other: "Sweep") -> None:
        """Take in another's findings."""
        self.shifts += other.shifts
        self.drive_jerks += other.drive_jerks
        self.failures += other.failures
        self.foreseen += other.foreseen


def sweep(car: Car, plant: Mapping[str, Any], seed: int, pedals_pct: range = PEDALS_PCT) -> Sweep:
    """Drive every manoeuvre."""
    found = Sweep()
    shared = {"plant": plant, "seed": seed, "checks": {"shift_quality": ["drive_jerk"]}}
    for manoeuvre, data in manoeuvres(car, pedals_pct):
        name = f"{manoeuvre}, seed {seed}"
        result = simulate(car, scenario_of(name, data | shared), keep_signals=False)
        found.shifts += [(name, shift) for shift in (*result.shifts, *result.abandoned_shifts)]
        jerks = [check for check in result.checks if check.name.endswith("drive_jerk")]
        found.drive_jerks.append(max((c.value / c.limit, f"{c.time_s} s in {name}") for c in jerks))
        failed = [check for check in result.failures if check not in jerks]
        found.failures += [f"{name}: {check.name}: {check.message}" for check in failed]
    found.foreseen = sum(foreseen(car, shift) for _, shift in found.shifts)
    return found


def misses(shift: Shift, limits: list[Limit]) -> bool:
    """Say whether a shift is beyond any of these limits."""
    return any((limit.breach(shift) or 0) > 0 for limit in limits)


def foreseen(car: Car, shift: Shift) -> bool:
    """Say whether a shift misses only by a time out of gear that `design` predicts, to a step."""
    missed = [limit.measure for limit in LIMITS if misses(shift, [limit])]
    if missed != ["out_of_gear_s"] or shift.reversal:
        return False
    gear = min(shift.from_gear, shift.to_gear)
    predicted_s = out_of_gear_s(Powertrain.of(car.design), gear, shift.speed_kmh)
    return shift.out_of_gear_s <= predicted_s + TICK_S


def judge(found: Sweep, share_pct: float, jerk_only: bool = False) -> bool:
    """Print the worst shift under each limit, and say whether enough of them meet all."""
    limits = [limit for limit in LIMITS if limit.group == "jerk" or not jerk_only]
    worst_factor = max(factor for factor, _ in found.drive_jerks)
    for limit in limits:
        judged = [(b, name, s) for name, s in found.shifts if (b := limit.breach(s)) is not None]
        if judged:
            _, name, shift = max(judged, key=lambda row: row[0])
            value, bound = getattr(shift, limit.measure), limit.bound_for(shift)
            worst_factor = max(worst_factor, value / bound if limit.group == "jerk" else 0)
            kinds = Counter(f"{s.from_gear}→{s.to_gear}" for b, _, s in judged if b > 0)
            print(
                f"  {limit.what}: {kinds.total()} of {len(judged)} miss "
                f"{dict(kinds.most_common(4)) or ''}; worst {value:g} {limit.unit} against "
                f"{bound:g}, {shift.from_gear}→{shift.to_gear} at {shift.time_s} s in {name}"
            )
    rough = sum(factor > 1 for factor, _ in found.drive_jerks)
    factor, where = max(found.drive_jerks)
    print(
        f"  jerk between shifts: {rough} of {len(found.drive_jerks)} manoeuvres miss; "
        f"worst {factor:.2f} times its limit, at {where}"
    )
    print(f"  reversed within 2 s: {sum(s.reversal for _, s in found.shifts)} of all")
    missed = sum(misses(s, limits) or (s.reversal and not jerk_only) for _, s in found.shifts)
    met_pct = 100 - 100 * missed / len(found.shifts)
    if found.foreseen and not jerk_only:
        print(
            f"  {met_pct:.2f} % with the {found.foreseen} misses that `design` predicts; without:"
        )
        met_pct = 100 - 100 * (missed - found.foreseen) / (len(found.shifts) - found.foreseen)
    smooth_pct = 100 - 100 * rough / len(found.drive_jerks)
    passed = min(met_pct, smooth_pct) >= share_pct and not found.failures
    passed &= worst_factor <= WORST_JERK_FACTOR or share_pct < SHARES_PCT["typical"]
    print(*(f"  FAIL {line}\n" for line in found.failures[:8]), sep="", end="")
    print(
        f"  {'ok' if passed else 'MISS'}: {met_pct:.2f} % of {len(found.shifts)} shifts meet the "
        f"limits (limit {share_pct:g}); {len(found.failures)} other checks failed"
    )
    return passed


def _run(design: str, plant: Mapping[str, Any], seed: int, learn: bool) -> Sweep:
    car = load_car(design)
    return sweep(trained(car, plant, seed) if learn else car, plant, seed)


def main() -> int:
    """Sweep each design on each kind of plant."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["dct7", "ev2"])
    parser.add_argument("--realism", nargs="+", choices=SHARES_PCT, default=list(SHARES_PCT))
    parser.add_argument("--seeds", type=int, default=20, help="how many (default: 20)")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument(
        "--share", type=float, help="percentage of shifts that must meet the limits"
    )
    parser.add_argument("--workers", type=int, default=2)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--varied", action="store_true", help="jerk on worn, cold and heavy plants")
    kind.add_argument("--unlearned", action="store_true", help="only codes and safety are judged")
    args = parser.parse_args()
    passed = True
    with ProcessPoolExecutor(args.workers) as pool:
        for design, realism in itertools.product(args.designs, args.realism):
            # An ideal plant draws nothing from its seed.
            count = 1 if realism == "ideal" and not args.varied else args.seeds
            seeds = range(args.first_seed, args.first_seed + count)
            plants = itertools.cycle(PLANTS if args.varied else [{}])
            jobs = [
                pool.submit(_run, design, plant | {"realism": realism}, seed, not args.unlearned)
                for seed, plant in zip(seeds, plants, strict=False)
            ]
            found = Sweep()
            for job in jobs:
                found.add(job.result())
            print(f"{design}, {realism}, seeds {seeds[0]} to {seeds[-1]}")
            share_pct = 0.0 if args.unlearned else args.share or SHARES_PCT[realism]
            passed &= judge(found, share_pct, jerk_only=args.varied)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

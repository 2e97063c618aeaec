"""What tuning aims at: the items that it moves, the cases that it runs, and their score."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from shiftbench.errors import InputError
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.load import Scenario, load_scenario
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.studies.campaign.plan import tolerances
from shiftbench.studies.tune import drives
from shiftbench.studies.tune.items import Part, tuned_item
from shiftbench.studies.tune.shift_lines import ShiftLines
from shiftbench.studies.tune.trials import Case, Outcome

BALANCE = {"jerk": 1.0, "time": 0.5, "heat": 0.1}
TRIALS = {"energy": 70, "shifts": 300}
PHASE_ITEMS = {
    "dct": (
        "shift_jerk_m_s3",
        "torque_phase_s",
        "inertia_phase_s",
        "inertia_boost_m_s2",
        "sync_time_constant_s",
        "landing_rpm_s",
        "standby_below_kiss_bar=0:0.4",
    ),
    "ev": ("shift_jerk_m_s3", "match_window_rpm", "sync_force_n"),
}
_SPARE_CYCLES = ("udds", "hwfet", "wltc3b", "us06")
# Pairs of varied plants for each scenario, beside the nominal one: to tune on, and to judge on.
_PLANT_PAIRS = {"energy": (0, 1), "shifts": (2, 5)}
_SEEDS_APART = 1000


@dataclass(frozen=True)
class Request:
    """What a user may choose. Whatever is left empty has a default that suits the aim."""

    on: Sequence[Scenario] = ()
    judge: Sequence[Scenario] = ()
    items: Sequence[str] = ()
    program: str | None = None
    balance: Mapping[str, float] | None = None
    seed: int = 1


@dataclass(frozen=True)
class Aim:
    """The score is the weighted geometric mean of some figures. Lower is better."""

    name: str
    program: str | None
    parts: Sequence[Part]
    tuning: Sequence[Case]
    held_out: Sequence[Case]
    weights: Mapping[str, float]

    def figures(self, cases: Sequence[Case], outcomes: Sequence[Outcome]) -> dict[str, float]:
        """Return each figure that the scored cases give."""
        scored = [each for case, each in zip(cases, outcomes, strict=True) if case.scored]
        found = {name: _FIGURES[name](scored) for name in self.weights}
        return {name: fmean(values) for name, values in found.items() if any(values)}

    def score(self, figures: Mapping[str, float], before: Mapping[str, float]) -> float:
        """Return the score as a share of that before tuning."""
        weights = {name: self.weights[name] for name in before}
        # The battery's energy is negative on a drive that goes mostly downhill.
        shares = {n: 1 + (figures.get(n, before[n]) - before[n]) / abs(before[n]) for n in before}
        logs = sum(weights[name] * math.log(max(shares[name], 1e-3)) for name in before)
        return math.exp(logs / sum(weights.values()))


def energy_aim(car: Car, request: Request) -> Aim:
    """Least fuel or battery energy for each kilometre, by one program's shift lines."""
    if request.balance is not None:
        raise InputError("--balance goes with `shifts`; `energy` weighs energy alone")
    program = request.program or "eco"
    base = {"start.program": program}
    on = request.on or [load_scenario("wltc3b")]
    spare = [name for name in _SPARE_CYCLES if name not in {each.name for each in on}]
    judge = request.judge or [load_scenario(name) for name in spare[:2]]
    _check_apart(on, judge)

    def guards(held_out: bool) -> list[Case]:
        guarding = drives.performance_drives(car) + drives.hunting_drives(car, held_out)
        return [Case.of(car, scenario, base, scored=False) for scenario in guarding]

    return Aim(
        "energy",
        program,
        [ShiftLines(car, program), *_items(car, request.items)],
        _cases(car, on, base, "energy", request.seed, False) + guards(False),
        _cases(car, judge, base, "energy", request.seed, True) + guards(True),
        {"energy": 1.0},
    )


def shifts_aim(car: Car, request: Request) -> Aim:
    """The best balance of jerk, shift time and clutch heat, across the plant's tolerances."""
    weights = dict.fromkeys(BALANCE, 0.0) | dict(request.balance or BALANCE)
    if car.kind == "ev":
        weights.pop("heat", None)
    if not any(weights.values()):
        raise InputError("--balance: give jerk or time a weight above zero")
    base = {"start.program": request.program} if request.program else {}
    on = request.on or drives.shift_drives(car, held_out=False)
    judge = request.judge or drives.shift_drives(car, held_out=True)
    _check_apart(on, judge)
    return Aim(
        "shifts",
        request.program,
        _items(car, request.items or PHASE_ITEMS[car.kind]),
        _cases(car, on, base, "shifts", request.seed, False),
        _cases(car, judge, base, "shifts", request.seed, True),
        # One harsh shift spoils many smooth ones, so the worst has half of the weight.
        {"worst_jerk": weights["jerk"] / 2, **weights, "jerk": weights["jerk"] / 2},
    )


AIMS = {"energy": energy_aim, "shifts": shifts_aim}


def parse_balance(text: str) -> dict[str, float]:
    """Read weights such as `jerk=1,time=0.5`. One that isn't named is zero."""
    weights = dict.fromkeys(BALANCE, 0.0)
    for pair in text.split(","):
        name, _, value = (word.strip().casefold() for word in pair.partition("="))
        try:
            weight = float(value)
        except ValueError:
            weight = -1.0
        if name not in weights or not 0 <= weight < math.inf:
            raise InputError(f"--balance {text}: write weights such as jerk=1,time=0.5,heat=0.1")
        weights[name] = weight
    return weights


def _check_apart(on: Sequence[Scenario], judge: Sequence[Scenario]) -> None:
    if not judge:
        raise InputError("every built-in cycle is tuned on; give another with --judge")
    if both := {each.source for each in on} & {each.source for each in judge}:
        raise InputError(f"--judge {min(both)}: it is tuned on, so it can't judge; give another")


def _items(car: Car, texts: Sequence[str]) -> list[Part]:
    items = {each.item.name: each for each in (tuned_item(t, car.calibration) for t in texts)}
    return list(items.values())


def _cases(
    car: Car,
    scenarios: Sequence[Scenario],
    base: dict[str, Any],
    aim: str,
    seed: int,
    held_out: bool,
) -> list[Case]:
    """Plants come in pairs from opposite ends of the tolerances, so that a few cover much."""
    pairs, factors, cases = _PLANT_PAIRS[aim][held_out], tolerances(car), []
    for i, scenario in enumerate(scenarios):
        cases.append(Case.of(car, scenario, base))
        for sample in range(i * pairs, (i + 1) * pairs):
            # The two sets never share a seed.
            shares = [(each, each.share(2 * seed + held_out, sample)) for each in factors]
            if not held_out:  # What holds at the corners mostly holds between them.
                shares = [(each, round(share)) for each, share in shares]
            for mirrored in (False, True):
                plant = {each.name: each.at(1 - s if mirrored else s) for each, s in shares}
                # Each plant draws its own flaws, or the search would fit those of one seed.
                if scenario.spec.random is None:  # Else the seed is the drive itself.
                    plant["seed"] = (_SEEDS_APART * (2 * seed + held_out) + len(cases)) % 2**63
                cases.append(Case.of(car, scenario, base | plant))
    for case in cases:
        set_up(car, case.scenario)
    return cases


def _per_100_km(outcome: Outcome) -> list[float]:
    energy_kwh, distance_km = outcome.values.get("energy_kwh"), outcome.values.get("distance_km")
    return [100 * energy_kwh / distance_km] if energy_kwh and distance_km else []


def _peak_jerks(runs: Sequence[Outcome]) -> list[float]:
    return [jerk for run in runs if (jerk := run.values.get("peak_jerk_m_s3"))]


_FIGURES: dict[str, Callable[[Sequence[Outcome]], list[float]]] = {
    "energy": lambda runs: [value for run in runs for value in _per_100_km(run)],
    "jerk": _peak_jerks,
    "worst_jerk": lambda runs: sorted(_peak_jerks(runs))[-1:],
    "time": lambda runs: [s.duration_s for run in runs for s in run.shifts if s.completed],
    "heat": lambda runs: [s.clutch_heat_kj or 0.0 for run in runs for s in run.shifts],
}

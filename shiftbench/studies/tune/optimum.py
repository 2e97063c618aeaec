"""The least energy that any gear sequence could reach, by dynamic programming."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shiftbench.design.energy import J_PER_KWH, Floats
from shiftbench.hil.result import Result
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.studies.tune.gear_costs import STAGE_S, gear_costs

Gears = NDArray[np.intp]


@dataclass(frozen=True)
class Optimum:
    """`driven_kwh` prices the run's own gears like `least_kwh`, and so checks the accounting."""

    least_kwh: float
    driven_kwh: float
    # One entry for each stage.
    best_gears: list[int]
    driven_gears: list[int]


def optimum(result: Result) -> Optimum:
    """Find the best gears for the motion of a run that kept its signals."""
    car = result.car
    costs = gear_costs(car, set_up(car, result.scenario).parameters, result.signals)
    # Rounded down, so that the search is never held tighter than the controller.
    gap_stages = int(car.calibration.shift_gap_s / STAGE_S + 1e-3)
    best = cheapest_gears(costs.energy_j, gap_stages)
    return Optimum(
        price(costs.energy_j, best) / J_PER_KWH,
        price(costs.energy_j, costs.driven) / J_PER_KWH,
        (best + 1).tolist(),
        (costs.driven + 1).tolist(),
    )


def price(cost: Floats, gears: Gears) -> float:
    """Add up `cost[stage, gear before, gear]` along a sequence."""
    return float(cost[np.arange(len(gears)), np.r_[gears[:1], gears[:-1]], gears].sum())


def cheapest_gears(cost: Floats, gap_stages: int) -> Gears:
    """Minimise `price`. A gear is held for `gap_stages` before an upshift; down is always open."""
    stages, gears, _ = cost.shape
    ages = max(gap_stages, 1)
    # A state is a gear, and how many stages beyond its first it has been held, up to the gap.
    gear, age = np.divmod(np.arange(gears * ages), ages)
    step = gear[None, :] - gear[:, None]
    stays = (step == 0) & (age[None, :] == np.minimum(age + 1, ages - 1)[:, None])
    shifts = (age[None, :] == 0) & ((step < 0) | (step > 0) & (age[:, None] == ages - 1))
    barred = np.where(stays | shifts, 0.0, np.inf)
    pairs, states = np.ix_(gear, gear), np.arange(len(gear))

    total = np.where(age == ages - 1, cost[0, gear, gear], np.inf)
    came_from = np.zeros((stages, len(gear)), np.int16)
    for k in range(1, stages):
        ways = total[:, None] + barred + cost[k][pairs]
        if np.isinf(ways.min()):  # As in the controller, over-speed forces an upshift at once.
            ways = total[:, None] + np.where(age == 0, 0.0, np.inf) + cost[k][pairs]
        came_from[k] = ways.argmin(axis=0)
        total = ways[came_from[k], states]
    path = [int(total.argmin())]
    for k in range(stages - 1, 0, -1):
        path.append(int(came_from[k, path[-1]]))
    return gear[path[::-1]]

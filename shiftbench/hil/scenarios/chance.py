"""Seeded random driving, and a random single fault."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import Any, TypeVar, get_args

from shiftbench.hil.scenarios import faults
from shiftbench.hil.scenarios.schema import Drive, Fault, ProgramName
from shiftbench.plant.parameters import PlantParameters

T = TypeVar("T")
# How long a step lasts, and what it changes.
Move = tuple[float, dict[str, Any]]

# Long enough to stop from any speed that random driving reaches.
_STOP_S = 14.0
# Beyond every seed of the driving and of the fault.
_TRAILER_STREAM = 2**64


class Dice:
    """Uses only `Random.random`, the one method whose stream Python promises to keep."""

    def __init__(self, seed: int) -> None:
        self._random = Random(seed)

    def between(self, low: float, high: float) -> float:
        """Draw a number with two decimals."""
        return round(low + (high - low) * self._random.random(), 2)

    def pick(self, choices: Sequence[T]) -> T:
        """Draw one of several."""
        return choices[int(len(choices) * self._random.random())]


def random_steps(seed: int, duration_s: float, hazards: bool = False) -> list[Drive]:
    """String manoeuvres together, from gentle to careless, until the time is full."""
    dice = Dice(2 * seed)
    manoeuvres = [_cruise] * 4 + [_pedal] * 5 + [_brake] * 3 + [_stop] * 2
    manoeuvres += [_dither, _hill, _program, _paddles, _shunt, _wrong_lever]
    if hazards:
        manoeuvres += [_hill_start, _hill_start, _park, _park, _both_pedals, _rock, _back_up]
    steps: list[Drive] = []
    time_s = 0.5
    while time_s < duration_s:
        for lasts_s, changes in dice.pick(manoeuvres)(dice):
            if time_s < duration_s:
                steps.append(Drive(at_s=round(time_s, 2), **changes))
            time_s += lasts_s
    return steps


def laden_mass_kg(seed: int, mass_kg: float) -> float:
    """One drive in three tows a trailer, of which the controller isn't told."""
    dice = Dice(seed + _TRAILER_STREAM)
    return mass_kg + round(mass_kg * dice.pick([0.0, 0.0, dice.between(0.1, 0.7)]))


def random_fault(seed: int, duration_s: float, par: PlantParameters, can_reset: bool) -> Fault:
    """Draw one fault that this car can have, somewhere in the middle of the run."""
    dice = Dice(2 * seed + 1)
    kind = dice.pick([k for k in get_args(faults.FaultName) if faults.is_possible(k, par)])
    if kind == "controller_reset" and not can_reset:
        kind = "silent_node"
    target = dice.pick([*faults.targets(kind, par)] or [None])
    amount = faults.default_amount(kind, target) * dice.between(0.4, 1.6)
    if kind == "sensor_drifting":
        amount *= dice.pick((-1, 1))
    for_s = dice.pick([0.01, dice.between(0.02, 0.5), dice.between(0.5, 20), None])
    return Fault(
        kind=kind,
        target=target,
        amount=round(amount, 2) or None,
        at_s=dice.between(0.1 * duration_s, 0.8 * duration_s),
        for_s=dice.between(0.02, 0.5) if kind == "controller_reset" else for_s,
    )


def _feet(pedal_pct: float, brake_pct: float, ramp_s: float) -> dict[str, Any]:
    return {"pedal_pct": pedal_pct, "brake_pct": brake_pct, "ramp_s": ramp_s}


def _cruise(dice: Dice) -> Iterator[Move]:
    ramp_s = dice.between(4, 20)
    yield ramp_s + dice.between(0, 15), {"speed_kmh": dice.between(5, 140), "ramp_s": ramp_s}


def _pedal(dice: Dice) -> Iterator[Move]:
    pedal_pct = dice.pick([0.0, dice.between(5, 40), dice.between(20, 90), 100.0])
    yield dice.between(1, 8), _feet(pedal_pct, 0, dice.between(0.05, 1))


def _brake(dice: Dice) -> Iterator[Move]:
    yield dice.between(1, 6), _feet(0, dice.between(5, 90), dice.between(0.1, 1))


def _stop(dice: Dice) -> Iterator[Move]:
    yield _STOP_S + dice.between(0, 4), _feet(0, dice.between(65, 100), dice.between(0.2, 1))


def _dither(dice: Dice) -> Iterator[Move]:
    """Changes of mind, which come in the middle of shifts."""
    for _ in range(5):
        yield dice.between(0.15, 1.2), _feet(dice.pick([0, dice.between(20, 100)]), 0, 0.1)


def _hill(dice: Dice) -> Iterator[Move]:
    yield 0.1, {"grade_pct": dice.pick([0.0, dice.between(-12, 12)]), "ramp_s": 3}


def _program(dice: Dice) -> Iterator[Move]:
    yield 0.1, {"program": dice.pick(get_args(ProgramName)), "lever": dice.pick("DDDS")}


def _paddles(dice: Dice) -> Iterator[Move]:
    for _ in range(3):
        yield dice.between(0.15, 1.5), {"paddle": dice.pick(["up", "down"])}


def _shunt(dice: Dice) -> Iterator[Move]:
    """Stop, park, back up, and select D while still rolling."""
    yield from _stop(dice)
    yield dice.between(0.3, 2), {"lever": dice.pick("PN")}
    yield dice.between(0.2, 1.5), {"lever": "R"}
    yield dice.between(1, 4), _feet(dice.between(0, 30), 0, 0.4)
    yield dice.between(0.1, 2), _feet(0, dice.between(0, 30), 0.3)
    yield 0.1, {"lever": "D"}


def _wrong_lever(dice: Dice) -> Iterator[Move]:
    """A slip of the hand at any speed."""
    yield dice.between(0.2, 3), {"lever": dice.pick("PRNN")}
    yield 0.1, {"lever": "D"}


def _stop_on_a_hill(dice: Dice, steepest_pct: float) -> Iterator[Move]:
    yield from _stop(dice)
    yield 2.5, {"grade_pct": dice.between(-steepest_pct, steepest_pct), "ramp_s": 2}


def _level_out(dice: Dice) -> Iterator[Move]:
    yield 0.1, {"grade_pct": dice.between(-3, 3), "ramp_s": 4}


def _hill_start(dice: Dice) -> Iterator[Move]:
    """Let go of the brake, dawdle, move off, and perhaps lift again."""
    yield from _stop_on_a_hill(dice, 25)
    yield dice.between(0.1, 4), _feet(0, 0, dice.between(0.05, 1))
    yield dice.between(1, 5), _feet(dice.between(5, 100), 0, dice.between(0.1, 1))
    yield dice.between(0.1, 5), _feet(0, 0, 0.2)
    yield from _level_out(dice)


def _park(dice: Dice) -> Iterator[Move]:
    """P just before or after the car begins to roll, and perhaps the key off and on."""
    yield from _stop_on_a_hill(dice, 30)
    yield 0.1, {"lever": dice.pick("DNR")}
    yield dice.between(0.02, 1.5), _feet(0, 0, dice.between(0.05, 0.5))
    yield dice.between(1, 4), {"lever": "P"}
    yield 4, _feet(0, 80, 0.3)
    yield dice.between(0.1, 2), {"ignition": dice.pick([False, True])}
    yield dice.between(1, 2), {"ignition": True}
    yield 0.5, {"lever": "D"}
    yield from _level_out(dice)


def _both_pedals(dice: Dice) -> Iterator[Move]:
    yield dice.between(1, 8), _feet(dice.between(20, 100), dice.between(5, 100), 0.3)
    yield 0.1, _feet(dice.between(0, 100), 0, dice.between(0.05, 0.5))


def _rock(dice: Dice) -> Iterator[Move]:
    """Back and forth through the gate near rest, as out of snow."""
    yield from _stop(dice)
    yield 0.1, _feet(dice.between(0, 30), 0, 0.3)
    for _ in range(6):
        yield (
            dice.pick([dice.between(0.02, 0.2), dice.between(0.2, 2)]),
            {"lever": dice.pick("PRRNDD")},
        )
    yield 0.1, {"lever": "D"}


def _back_up(dice: Dice) -> Iterator[Move]:
    """Reverse in a hurry."""
    yield from _stop(dice)
    yield 0.5, {"lever": "R"}
    yield dice.between(2, 10), _feet(dice.between(50, 100), 0, 0.3)
    yield dice.between(1, 5), _feet(0, dice.between(30, 80), 0.3)
    yield 0.1, {"lever": "D"}

"""Random driving with one random fault in each run: no safety check may break, and no code may
be set before the fault. Seeded and in simulated time, so the result doesn't depend on the machine.
"""

import argparse
import shlex
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.values import Lever
from shiftbench.errors import BenchError
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.checks.check import Check
from shiftbench.hil.result import Result
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import Scenario, load_scenario
from shiftbench.hil.settings import parse_setting, setting_text

RUN_S = 120
SILENCING = {"silent_node", "lost_frames", "repeated_frames", "corrupted_frames"}
# A controller that is back needs this long to trust its inputs and to build up the brakes.
RECOVERY_S = 0.5
# A sample, the bus there and back, and a step pass before any controller can act on a fault.
ANSWER_TICKS = 4


@dataclass(frozen=True)
class Scene:
    """The first failed check of a run, and the signals from the fault's start up to it."""

    result: Result
    check: Check
    signals: Mapping[str, NDArray[np.float64]]

    def fault_is(self, kinds: set[str], *targets: str) -> bool:
        """Say whether the fault is one of these, and acts or has only just ended."""
        fault = self.result.injected[0].fault
        recent = self.signals["faults"][-round(RECOVERY_S * TICKS_PER_S) :].any()
        return bool(recent) and fault.kind in kinds and (not targets or fault.target in targets)

    @property
    def by_gravity(self) -> bool:
        """Whether the harm is one that a descent does."""
        downhill = self.signals["grade_pct"][-1] * self.signals["speed_kmh"][-1] < 0
        return bool(downhill) and self.check.name in ("overspeed", "roll_away")


def _stuck_below_idle(scene: Scene) -> bool:
    if not scene.fault_is({"clutch_stuck"}) or scene.check.name not in ("stall", "fork_under_load"):
        return False
    shaft = (scene.result.injected[0].fault.target or "")[-1]
    return bool(scene.signals[f"shaft{shaft}_speed_rpm"][-1] < scene.result.car.parameters.idle_rpm)


def _thrown_out(scene: Scene) -> bool:
    at_once = len(scene.signals["time_s"]) < 0.1 * TICKS_PER_S
    thrown = scene.result.car.kind == "ev" and scene.fault_is({"fork_jumps_out"})
    return thrown and at_once and scene.check.name == "overspeed"


def _jolted_past_the_blocker(scene: Scene) -> bool:
    at_once = len(scene.signals["time_s"]) <= ANSWER_TICKS
    dropped = scene.fault_is({"clutch_fades", "fork_jumps_out"})
    return dropped and at_once and scene.check.name == "dog_clash"


def _brakes_out_of_reach(scene: Scene) -> bool:
    """One frame carries the requests for both the brakes and the pawl."""
    mute = scene.fault_is(SILENCING, "controller", "ClutchCommand")
    off = scene.fault_is({"controller_reset"})
    # A car that has rolled off in P may get its pawl just as the controller gives that up.
    parking = (
        scene.check.name == "pawl_released" and abs(scene.signals["speed_kmh"][-10:]).max() > 1
    )
    return (mute or off) and (scene.by_gravity or parking or scene.check.name == "roll_away")


def _blind(scene: Scene) -> bool:
    """A car that stood when its frames ended can be held, so that is no excuse."""
    moving = abs(scene.signals["speed_kmh"][0]) > 0.5 or scene.signals["lever"][0] == Lever.N
    return scene.fault_is(SILENCING, "plant") and scene.by_gravity and bool(moving)


def _lever_unheard(scene: Scene) -> bool:
    unheard = scene.signals["faults"] != 0
    moved = (scene.signals["lever"][unheard] != scene.signals["lever"][0]).any()
    deaf = scene.fault_is(SILENCING, "plant", "DriverInputs")
    return deaf and bool(moved) and scene.check.name == "roll_away"


# The faults that no controller can make safe, as docs/faults.md lists them.
CAUSES: dict[str, Callable[[Scene], bool]] = {
    "a clutch is stuck closed on a gear that turns below idle": _stuck_below_idle,
    "the motor is thrown out of gear under load": _thrown_out,
    "the load is dropped just as a sleeve passes its blocker": _jolted_past_the_blocker,
    "the car rolls while its controller can't reach the brakes": _brakes_out_of_reach,
    "the car rolls downhill while none of its frames arrive": _blind,
    "the lever is moved while its frames don't arrive": _lever_unheard,
}


@dataclass(frozen=True)
class Breach:
    """`cause` says why no controller could have passed, or is empty."""

    what: str
    cause: str
    message: str
    command: str


@cache
def _car(design: str) -> Car:
    return load_car(design)


@cache
def _scenario() -> Scenario:
    return load_scenario("random_fault")


def cause_of(result: Result, check: Check) -> str:
    """Recognise a listed kind by the fault and the car's true state, never by a seed."""
    start_s = result.injected[0].start_s
    if check.time_s is None or start_s is None or check.time_s <= start_s:
        return ""
    ticks = slice(max(round(start_s * TICKS_PER_S) - 1, 0), round(check.time_s * TICKS_PER_S))
    scene = Scene(result, check, {name: row[ticks] for name, row in result.signals.items()})
    return next((cause for cause, applies in CAUSES.items() if applies(scene)), "")


def drive(design: str, changes: Mapping[str, Any], seed: int) -> Breach | None:
    """Drive one seed on a preset or a design file."""
    return drive_car(_car(design), design, changes, seed)


def drive_car(car: Car, design: str, changes: Mapping[str, Any], seed: int) -> Breach | None:
    """What follows the first breach is its consequence, and is left out."""
    settings = {"duration_s": RUN_S, **changes}
    run = partial(simulate, car, _scenario(), settings=settings | {"seed": seed})
    words = ["shiftbench", "run", design, "random_fault", "--seed", str(seed)]
    words += [word for each in settings.items() for word in ("--set", setting_text(*each))]
    try:
        if run(keep_signals=False).passed:
            return None
    except BenchError as error:
        return Breach(f"{design} stopped", "", str(error), shlex.join(words))
    result = run(keep_signals=True)
    check = min(result.failures, key=lambda failure: failure.time_s or 0)
    injected = result.injected[0]
    what = f"{design} {check.name} before any fault"
    if injected.start_s is not None and (check.time_s or RUN_S) >= injected.start_s:
        what = f"{design} {check.name} with {injected.fault.kind} {injected.fault.target or ''}"
    return Breach(what.strip(), cause_of(result, check), check.message, shlex.join(words))


def report(breaches: list[Breach], examples: int) -> None:
    """Count the listed kinds by their cause, and show how to repeat the others."""
    causes: dict[str, dict[str, list[Breach]]] = defaultdict(lambda: defaultdict(list))
    for breach in breaches:
        causes[breach.cause][breach.what].append(breach)
    for cause, kinds in sorted(causes.items(), reverse=True):
        title = f"no controller can help it: {cause}" if cause else "BREACHES"
        print(f"\n{sum(map(len, kinds.values()))} {title}")
        for what, found in sorted(kinds.items(), key=lambda kind: (-len(kind[1]), kind[0])):
            print(f"{len(found):6} {what}")
            for breach in [] if cause else found[:examples]:
                print(f"         {breach.command}  # {breach.message}")


def main() -> int:
    """Share the hours between the designs, and print every kind of breach."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["dct7", "ev2"])
    parser.add_argument("--hours", type=float, default=1000, help="simulated hours in all")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--examples", type=int, default=3, help="commands for each kind of breach")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    changes = dict(map(parse_setting, args.set))
    count = round(args.hours * 3600 / RUN_S / len(args.designs))
    seeds = range(args.first_seed, args.first_seed + count)
    breaches: list[Breach] = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for design in args.designs:
            breaches += filter(None, pool.map(partial(drive, design, changes), seeds, chunksize=50))
    print(f"{args.hours:g} h: {count} runs of {RUN_S} s for each of {', '.join(args.designs)}")
    report(breaches, args.examples)
    return int(any(not breach.cause for breach in breaches))


if __name__ == "__main__":
    sys.exit(main())

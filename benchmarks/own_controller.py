"""Our controller brought back in as a library and as FMUs: how fast it runs, and how alike.

Speeds are of WLTC with all checks on, beside the native engine in the same run. Likeness is of
every built-in scenario that fits the car. `--cpu` counts processor time, that of the controller's
process included, which a busy machine disturbs less.
"""

import argparse
import contextlib
import io
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from shiftbench.cli import main as shiftbench
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.external import process
from shiftbench.hil.external.fitting import fit_controller
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import builtin_scenarios, cycles, load_scenario

LEAST_LIBRARY_SHARE = 0.5
LEAST_FMU_SPEED = 50
FMU_SECONDS = 300


def routes(design: str, folder: Path) -> dict[str, Car]:
    """Write the controller in each form, and fit it."""
    fmu = ["fmu", design, "--part", "controller", "--host-only", "--fmi"]
    commands = {
        "library": (["firmware", design], "tcu"),
        "FMI 2.0": ([*fmu, "2"], "two.fmu"),
        "FMI 3.0": ([*fmu, "3"], "three.fmu"),
    }
    car, cars = load_car(design), {}
    for route, (words, name) in commands.items():
        with contextlib.redirect_stdout(io.StringIO()):
            assert shiftbench([*words, "-o", str(folder / name)]) == 0
        cars[route] = fit_controller(car, folder / name)
    return {"native": car} | cars


def cpu_s() -> float:
    """The processor time of this process and of its hosts, on Linux."""
    hosts = process._idle.get(os.getpid(), [])
    stats = [Path(f"/proc/{host._process.pid}/stat").read_text().split()[13:17] for host in hosts]
    return time.process_time() + sum(int(n) for s in stats for n in s) / os.sysconf("SC_CLK_TCK")


def speeds(cars: dict[str, Car], rounds: int, cpu: bool) -> dict[str, float]:
    """Let the routes take turns, and give the best of each, in times real time."""
    cycle, clock = load_scenario("wltc3b"), cpu_s if cpu else time.perf_counter
    best = dict.fromkeys(cars, 0.0)
    for i in range(rounds):
        for route, car in cars.items():
            is_fmu = route.startswith("FMI")
            if is_fmu and i >= 2:
                continue
            seconds = FMU_SECONDS if is_fmu else cycle.duration_s
            began_s = clock()
            simulate(car, cycle, keep_signals=False, settings={"duration_s": seconds})
            best[route] = max(best[route], seconds / (clock() - began_s))
    return best


def likeness(cars: dict[str, Car], with_cycles: bool) -> bool:
    """Print how many scenarios pass, with the same shifts, and with the same bits."""
    counts: dict[str, Counter[str]] = {route: Counter() for route in cars if route != "native"}
    for name in builtin_scenarios():
        scenario = load_scenario(name)
        if scenario.misfit(cars["native"]) or (name in cycles() and not with_cycles):
            continue
        ours = simulate(cars["native"], scenario)
        for route, count in counts.items():
            if scenario.spec.calibration:
                count["left out for their [calibration]"] += 1
                continue
            back = simulate(cars[route], scenario)
            found = {
                "scenarios": True,
                "pass": back.passed,
                "same shifts": (back.shifts, back.abandoned_shifts)
                == (ours.shifts, ours.abandoned_shifts),
                "same bits": all(
                    np.array_equal(v, back.signals[k]) for k, v in ours.signals.items()
                ),
            }
            count.update(found)
            if unlike := [what for what, holds in found.items() if not holds]:
                print(f"  {route}, {name}: not {', '.join(unlike)}")
    for route, count in counts.items():
        print(f"  {route}: {', '.join(f'{n} {what}' for what, n in count.items())}")
    return all(c["scenarios"] == c["pass"] == c["same shifts"] for c in counts.values())


def main() -> int:
    """Exit with 1 if a figure is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=["dct7", "ev2"], metavar="DESIGN")
    parser.add_argument("--only", choices=("speed", "likeness"))
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--no-cycles", action="store_true", help="spare the FMUs the drive cycles")
    parser.add_argument("--cpu", action="store_true")
    args = parser.parse_args()
    met = []
    for design in args.designs:
        print(design)
        with tempfile.TemporaryDirectory() as folder:
            cars = routes(design, Path(folder))
            if args.only != "likeness":
                found = speeds(cars, args.rounds, args.cpu)
                share = found["library"] / found["native"]
                for route, speed in found.items():
                    print(f"  {route:<8}{speed:>9,.0f} times real time")
                print(f"  library over native: {share:.2f} (at least {LEAST_LIBRARY_SHARE})")
                met += [share >= LEAST_LIBRARY_SHARE, min(found.values()) >= LEAST_FMU_SPEED]
            if args.only != "speed":
                met.append(likeness(cars, not args.no_cycles))
    print("All figures are met" if all(met) else "MISSED")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

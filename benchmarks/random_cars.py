"""Seeded, plausible cars from their data sheets: each drives WLTC and ten random faults.

None may break a safety check, or set a code without a fault. A car too weak for the cycle is no
failure here.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks import soak
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate
from tests.design.random_cars import random_design

FAULTS = 10
TRACKING = {"speed_tracking", "distance"}


def drive(seed: int) -> list[soak.Breach]:
    """Make the car of a seed, and drive it. Its file is `random_design(seed)`."""
    name = f"car{seed}.toml"
    with TemporaryDirectory() as folder:
        (Path(folder) / name).write_text(random_design(seed), encoding="utf-8")
        car = load_car(Path(folder) / name)
    cycle = simulate(car, "wltc3b", keep_signals=False, settings={"seed": seed})
    command = f"shiftbench run {name} wltc3b --seed {seed}"
    breaches = [
        soak.Breach(f"{car.kind} {check.name} on WLTC", "", check.message, command)
        for check in cycle.failures
        if check.name not in TRACKING
    ]
    for fault_seed in range(FAULTS * seed, FAULTS * (seed + 1)):
        if breach := soak.drive_car(car, name, {}, fault_seed):
            breaches.append(replace(breach, what=breach.what.replace(name, car.kind)))
    return breaches


def main() -> int:
    """Print every kind of breach."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--write", type=int, metavar="SEED", help="write carSEED.toml, and stop")
    args = parser.parse_args()
    if args.write is not None:
        Path(f"car{args.write}.toml").write_text(random_design(args.write), encoding="utf-8")
        return 0
    seeds = range(args.first_seed, args.first_seed + args.cars)
    with ProcessPoolExecutor(args.jobs) as pool:
        breaches = [breach for found in pool.map(drive, seeds) for breach in found]
    print(f"{args.cars} cars from seed {args.first_seed}: WLTC and {FAULTS} random faults each")
    soak.report(breaches, examples=3)
    return int(any(not breach.cause for breach in breaches))


if __name__ == "__main__":
    sys.exit(main())

"""The speed of both engines on WLTC and the typical plant, with all checks on, and beside FASTSim.

A step of ours is 1 ms of a driveline with clutches and forks; a step of FASTSim's is 1 s of an
energy model. So the last figure compares steps, and says nothing about who finishes a cycle first.
FASTSim is no dependency: `pip install fastsim` anywhere, and name that Python with --fastsim.
"""

import argparse
import subprocess
import sys
import time

from shiftbench.hil.car import Car, load_car
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import load_scenario

LEAST_PYTHON_SPEED = 10
LEAST_NATIVE_SPEED = 2_000
LEAST_ENGINE_RATIO = 100
LEAST_FASTSIM_RATIO = 20
# The typical plant may take half as long again as the ideal one.
LEAST_TYPICAL_SHARE = round(1 / 1.5, 3)
STEPS_PER_S = 1_000
ROUNDS = 12
FASTSIM = """
import time, fastsim
car = fastsim.Vehicle.from_resource("2012_Ford_Fusion.yaml")
car.set_save_interval(None)
cycle = fastsim.Cycle.from_resource("udds.csv")
best_s = 1e9
for _ in range(20):
    drive = fastsim.SimDrive(car, cycle)
    start_s = time.perf_counter()
    drive.run()
    best_s = min(best_s, time.perf_counter() - start_s)
print(fastsim.__version__, cycle.len() / best_s)
"""


def times_real_time(
    car: Car, engine: str, duration_s: float, repeats: int, realism: str = "typical"
) -> float:
    """Drive the start of WLTC, and return the best of some repeats."""
    cycle = load_scenario("wltc3b")
    simulate(car, "launch", engine=engine, settings={"duration_s": 1})
    settings = {"duration_s": duration_s, "plant.realism": realism}
    best_s = float("inf")
    for _ in range(repeats):
        start_s = time.perf_counter()
        simulate(car, cycle, engine=engine, keep_signals=False, settings=settings)
        best_s = min(best_s, time.perf_counter() - start_s)
    return duration_s / best_s


def fastsim_speed(python: str) -> tuple[str, float] | None:
    """Return FASTSim's version and its best steps a second, if that Python has it."""
    done = subprocess.run([python, "-c", FASTSIM], capture_output=True, text=True, check=False)
    if done.returncode:
        return None
    version, steps_per_s = done.stdout.split()
    return version, float(steps_per_s)


def meets(what: str, value: float, least: float) -> bool:
    """Print a figure beside its limit."""
    print(f"{what:<46}{value:>10,.2f}  (at least {least:,}){'' if value >= least else '  MISSED'}")
    return value >= least


def main() -> int:
    """Exit with 1 if a figure is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python-seconds", type=float, default=1800, help="how much of WLTC")
    parser.add_argument("--fastsim", default=sys.executable, metavar="PYTHON")
    args = parser.parse_args()
    cars = {name: load_car(name) for name in ("dct7", "ev2")}
    # A shared machine's speed drifts, so they take turns and each is judged by its best.
    rounds = [
        (
            fastsim_speed(args.fastsim),
            {name: times_real_time(car, "native", 1800, repeats=3) for name, car in cars.items()},
            {name: times_real_time(car, "native", 1800, 3, "ideal") for name, car in cars.items()},
        )
        for _ in range(ROUNDS)
    ]
    fastsim = max((found for found, _, _ in rounds if found), default=None)
    if fastsim:
        print(f"FASTSim {fastsim[0]}: {fastsim[1]:,.0f} steps/s of 1 s each; ours are 1 ms each")
    else:
        print("FASTSim 3 was not found, so it is not compared")
    met = []
    for name, car in cars.items():
        native = max(speeds[name] for _, speeds, _ in rounds)
        ideal = max(speeds[name] for _, _, speeds in rounds)
        python = times_real_time(car, "python", args.python_seconds, repeats=1)
        met += [
            meets(f"{name}: Python engine, times real time", python, LEAST_PYTHON_SPEED),
            meets(f"{name}: native engine, times real time", native, LEAST_NATIVE_SPEED),
            meets(f"{name}: typical over ideal", native / ideal, LEAST_TYPICAL_SHARE),
            meets(f"{name}: native over Python", native / python, LEAST_ENGINE_RATIO),
        ]
        if fastsim:
            ratio = native * STEPS_PER_S / fastsim[1]
            met.append(meets(f"{name}: native steps over FASTSim's", ratio, LEAST_FASTSIM_RATIO))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

"""The flags and the output that the commands which drive a car share."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from shiftbench.cli import bus_flags
from shiftbench.errors import InputError
from shiftbench.firmware_gen.cortex_m.toolchain import TARGETS
from shiftbench.hil.blocks import Sink
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines import ENGINES, choose_engine
from shiftbench.hil.engines.choice import why_not_native
from shiftbench.hil.external.fitting import FittedCar, fit_controller, notes_on
from shiftbench.hil.external.node import OwnNode
from shiftbench.hil.nodes import Connect, ControllerNode
from shiftbench.hil.result import Result
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.hil.settings import CALIBRATION, parse_setting

_REDRAW_S = 0.1


def add_design_argument(parser: argparse.ArgumentParser) -> None:
    """Add `DESIGN`."""
    parser.add_argument("design", metavar="DESIGN", help="a preset's name or a TOML file")


def add_workers_argument(parser: "argparse._ActionsContainer") -> None:
    """Add `--workers`."""
    parser.add_argument("--workers", type=int, metavar="N", help="default: one for each core")


def add_engine_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--engine`."""
    parser.add_argument(
        "--engine", choices=ENGINES, help="how the models run (default: native, given a C compiler)"
    )


def add_car_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the design, and the flags that `car_of`, `settings_of` and `engine_of` read."""
    add_design_argument(parser)
    add_engine_argument(parser)
    add_value_arguments(parser)


def add_value_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that change the car's values."""
    parser.add_argument("--calibration", metavar="FILE", help="use this one, not the derived one")
    parser.add_argument("--learned", metavar="FILE", help="start from a run's learned.json")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change one value, such as plant.friction_scale=0.8 or calibration.ITEM=12",
    )


def add_controller_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `with_controller` reads."""
    add = parser.add_argument_group("your own controller, in simulated time").add_argument
    add("--controller", metavar="FILE", help="an FMU, a shared library, or a C file or folder")
    add("--controller-mapping", metavar="FILE", help="binds the FMU's variables to our signals")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the design, and the flags that say what is run against which controller."""
    add_car_arguments(parser)
    parser.add_argument("--seed", type=int, help="the seed of random driving, faults and noise")
    parser.add_argument(
        "--record", choices=("asc", "blf", "mf4"), help="write the frames in this format too"
    )
    parser.add_argument(
        "--emulate", action="store_true", help="run the controller as Cortex-M firmware in QEMU"
    )
    parser.add_argument(
        "--target", choices=TARGETS, help="with --emulate: the processor, as for `firmware`"
    )
    add_controller_arguments(parser)
    bus_flags.add_bus_arguments(parser)


def car_of(args: argparse.Namespace) -> Car:
    """Load the design, with the calibration and the learned values that the flags name."""
    return load_car(args.design, calibration=args.calibration, learned=args.learned)


def with_controller(args: argparse.Namespace, car: Car) -> Car:
    """Fit the controller that the flags name, see that it loads, and list what is unbound."""
    fitted = fit_controller(car, args.controller, args.controller_mapping)
    if isinstance(fitted, FittedCar):
        OwnNode(fitted.controller, start=False).close()
    for note in notes_on(fitted):
        print(f"Note: {note}", file=sys.stderr)
    return fitted


def run_car_of(args: argparse.Namespace) -> Car:
    """Load the car for the flags of `add_run_arguments`."""
    if args.controller is not None:
        if args.mapping:
            raise InputError("--mapping is for a bus; bind an FMU with --controller-mapping")
        if args.emulate or bus_flags.names_a_bus(args):
            raise InputError("give only one of --controller, --emulate and a bus")
    return with_controller(args, car_of(args))


def settings_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return what `--set` and `--seed` change."""
    seed = {} if args.seed is None else {"seed": args.seed}
    return dict(map(parse_setting, args.set)) | seed


def engine_of(args: argparse.Namespace) -> str:
    """Return the engine to use, and say so if it is the slow one for want of a compiler."""
    engine = choose_engine(args.engine)
    if args.engine is None and engine == "python":
        print(
            f"{why_not_native()}, so the Python engine runs; `pip install ziglang` gives one.",
            file=sys.stderr,
        )
    return engine


def connector(args: argparse.Namespace) -> Connect | None:
    """Return what connects to the controller that the flags name; None for the simulated one."""
    target = getattr(args, "target", None)
    if target and not args.emulate:
        raise InputError("--target names the processor that QEMU emulates; add --emulate")
    if not bus_flags.names_a_bus(args):
        return partial(_emulated, target or "cortex-m") if args.emulate else None
    tuned = any(name.startswith(CALIBRATION) for name in settings_of(args))
    if args.emulate:
        raise InputError("give either --emulate or a bus, since each names the controller")
    if args.calibration or args.learned or tuned:
        raise InputError(
            "a controller on a bus has its own calibration and learned values; "
            "see --calibration and --store of `shiftbench tcu`, or load them into the ECU"
        )
    return partial(bus_flags.remote_controller, args)


def _emulated(target: str, car: Car) -> ControllerNode:
    from shiftbench.hil.engines.emulator import EmulatedController

    return EmulatedController(car, target=target)


@contextmanager
def progress(name: str, total: float, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield what moves a bar on by an amount. It shows on a terminal, and leaves nothing behind."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    terminal = console.Console(stderr=True)
    # With no thread to redraw it, workers can be forked while it shows.
    with progress.Progress(*columns, console=terminal, transient=True, auto_refresh=False) as bar:
        task, drawn_s = bar.add_task(name, total=total), 0.0

        def advance(amount: float) -> None:
            nonlocal drawn_s
            bar.advance(task, amount)
            if time.monotonic() - drawn_s > _REDRAW_S:
                bar.refresh()
                drawn_s = time.monotonic()

        yield advance


@contextmanager
def run_progress(name: str, duration_s: float, shown: bool = True) -> Iterator[Sink]:
    """Show a bar, and yield the sink that moves it."""
    with progress(name, duration_s, shown) as advance:
        yield lambda block: advance(len(block.samples) * TICK_S)


def print_result(result: Result, folder: Path) -> None:
    """Say how a run went, and where its report is."""
    verdict = "not judged" if result.problem else "passed" if result.passed else "FAILED"
    lines = [
        f"{result.car.name} on {result.scenario.name}: {verdict}. {result.duration_s:g} s, "
        f"{result.distance_km:.3f} km, {len(result.shifts)} shift{'s' * (len(result.shifts) != 1)}."
    ]
    lines += [f"  {text}" for text in (result.problem, result.bench.get("text")) if text]
    lines += [f"  {c.dtc} at {c.time_s:.2f} s: {c.description}" for c in result.faults]
    if not result.problem:
        lines += [f"  failed {check.name}: {check.message}" for check in result.failures]
        lines += [f"  skipped {each.name}: {each.reason}" for each in result.skipped]
    lines.append(f"  Report: {folder / 'report.html'}")
    print(*lines, sep="\n")

"""`shiftbench fmu`: write the plant or the controller as an FMU."""

import argparse
import os
import sys
from pathlib import Path

from shiftbench.cli import run_flags
from shiftbench.errors import InputError
from shiftbench.files.output import write_atomic
from shiftbench.firmware_gen.compiler import find_zig
from shiftbench.firmware_gen.fmu.build import build_fmu
from shiftbench.firmware_gen.fmu.parts import Part, controller_part, plant_part
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.hil.session import open_road
from shiftbench.hil.settings import CALIBRATION, apply_settings, parse_setting
from shiftbench.report.run_folder import folder_name

_SETTABLE = {"plant": ("plant.", "seed"), "controller": (CALIBRATION,)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    run_flags.add_design_argument(parser)
    add = parser.add_argument
    add("--part", required=True, choices=list(_SETTABLE), help="the model to write")
    add("-o", "--output", type=Path, metavar="FILE", help="default: DESIGN-PART.fmu")
    versions = ("2", "2.0", "3", "3.0")
    add("--fmi", choices=versions, default="2", metavar="2|3", help="the standard (default: 2)")
    add("--host-only", action="store_true", help="leave out the binary for Windows")
    run_flags.add_value_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write the file."""
    car = run_flags.car_of(args)
    path = args.output or Path(f"{folder_name(car.name, args.part)}.fmu")
    if path.suffix.lower() != ".fmu" or os.path.isdir(path):
        raise InputError(f"{path}: give -o the name of a file that ends in .fmu")
    part, version = _part(args, car), int(args.fmi[0])
    if not args.host_only and find_zig():
        print("Compiling; zig's first build for Windows takes a minute or two", file=sys.stderr)
    fmu = build_fmu(part, car.name, version, windows=not args.host_only)
    write_atomic(path, fmu.content)
    roles = [variable.role for variable in part.variables]
    print(
        f"{car.name}: the {part.name} for FMI {version}.0 co-simulation, with "
        f"{roles.count('input')} inputs, {roles.count('output')} outputs and "
        f"{roles.count('fixed') + roles.count('tunable')} parameters"
    )
    print(f"Wrote {path}, with its sources and binaries for {' and '.join(fmu.platforms)}")
    if not (args.host_only or find_zig() or sys.platform == "win32"):
        print("For a Windows binary too: pip install 'shiftbench[ziglang]'")
    return 0


def _part(args: argparse.Namespace, car: Car) -> Part:
    settings = dict(map(parse_setting, args.set))
    known = _SETTABLE[args.part]
    for name in settings:
        if not name.startswith(known):
            raise InputError(f"--set {name}: the {args.part} takes only {known[0]}NAME")
    car, scenario = apply_settings(car, open_road(), settings)
    if args.part == "controller":
        return controller_part(car.calibration, car.learned)
    if args.calibration or args.learned:
        raise InputError("--calibration and --learned belong to --part controller")
    return plant_part(set_up(car, scenario).parameters)

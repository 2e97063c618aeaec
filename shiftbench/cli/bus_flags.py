"""The flags that name a CAN bus, shared by every command that opens one."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shiftbench.errors import InputError

if TYPE_CHECKING:
    from shiftbench.hil.adapters.settings import BenchSettings
    from shiftbench.hil.car import Car
    from shiftbench.hil.nodes import ControllerNode

# python-can is imported only once a bus is named, so that a simulation starts without it.
_NAMING = ("interface", "channel", "bench")
_SETTINGS = ("interface", "channel", "bitrate", "mapping", "listen_only", "wait_s")


def add_bus_arguments(
    parser: argparse.ArgumentParser,
    *,
    mapping: bool = True,
    listen_only: bool = True,
    wait: bool = True,
) -> None:
    """Declare the bus flags, less those that mean nothing to a command."""
    group = parser.add_argument_group(
        "CAN bus", "Flags override the bench file, which overrides python-can's own config file."
    )
    add = group.add_argument
    add("-i", "--interface", help="a python-can interface: slcan, serial, socketcan, pcan, ...")
    add("-c", "--channel", help="such as can0, COM3, /dev/ttyUSB0@921600 or the hub's URL")
    add("-b", "--bitrate", type=int, help="the CAN bit rate in bit/s")
    add("--bus-kwargs", nargs="+", metavar="KEY=VALUE", help="more arguments for the interface")
    add("--bench", type=Path, metavar="FILE", help="a TOML file that holds these settings")
    if mapping:
        add("--mapping", type=Path, metavar="FILE", help="speak another DBC, through this mapping")
    if listen_only:
        add("--listen-only", action="store_true", default=None, help="never transmit")
    if wait:
        add(
            "--wait",
            dest="wait_s",
            type=seconds,
            metavar="S",
            help="how long the controller may be silent before giving up (default: 30)",
        )


def seconds(text: str) -> float:
    """The argparse type of a time."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a time above 0 s")
    return value


def names_a_bus(args: argparse.Namespace) -> bool:
    """Whether the flags ask for a bus. Those that only qualify one are refused without it."""
    if any(getattr(args, name, None) is not None for name in _NAMING):
        return True
    for name in (*_SETTINGS, "bus_kwargs"):
        if getattr(args, name, None) is not None:
            flag = name.removesuffix("_s").replace("_", "-")
            raise InputError(f"--{flag} needs a bus; add -i INTERFACE -c CHANNEL, or --bench FILE")
    return False


def bench_settings(args: argparse.Namespace) -> "BenchSettings":
    """The bench file's settings, with the flags laid over them."""
    from shiftbench.hil.adapters.settings import BenchSettings, load_bench

    settings = load_bench(args.bench) if args.bench else BenchSettings()
    flags = {name: value for name in _SETTINGS if (value := getattr(args, name, None)) is not None}
    options = settings.options | dict(map(_option, args.bus_kwargs or ()))
    return settings.model_copy(update={**flags, "options": options})


def remote_controller(args: argparse.Namespace, car: "Car") -> "ControllerNode | None":
    """The controller on the bus that the flags name, for one scenario; None if they name none."""
    if not names_a_bus(args):
        return None
    from shiftbench.hil.realtime.remote import connect_controller

    return connect_controller(bench_settings(args), car.kind, car.parameters.fork_count)


def _option(text: str) -> tuple[str, Any]:
    from can.util import cast_from_string

    key, equals, value = text.partition("=")
    if not (key and equals):
        raise InputError(f"--bus-kwargs takes KEY=VALUE, such as rtscts=True, and not '{text}'")
    return key.replace("-", "_"), cast_from_string(value)

"""The `shiftbench` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from shiftbench import __version__
from shiftbench.errors import ShiftbenchError

# Listed here so that `--help` imports none of them, nor numpy behind them.
COMMANDS = {
    "demo": "drive both cars through WLTC and write their reports and tables",
    "init": "write a commented design file to edit",
    "design": "rate a design and list its findings",
    "teeth": "find tooth counts for wanted ratios and a centre distance",
    "calibrate": "write calibration files for ECU tools, or compare two",
    "run": "drive one scenario and write its run folder",
    "test": "run many scenarios and print a table",
    "cockpit": "drive the car from a live page",
    "campaign": "run scenarios over many plant variations, faults and calibrations",
    "tune": "optimise calibration items",
    "firmware": "write the controller as C, or as a Cortex-M image",
    "fmu": "write the plant or the controller as an FMU",
    "tcu": "run the controller in real time on a CAN bus",
    "hub": "serve a CAN bus on loopback that speaks SLCAN",
    "doctor": "list adapters, listen to a bus and say what is wrong",
    "diag": "read and clear trouble codes",
    "analyze": "report bus health, signals and shifts from a recording",
    "replay": "feed a recording to the controller and compare its outputs",
    "fit": "fit a design and a calibration to logs of a real car",
}
# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED = 130
_READER_LEFT = 141


def _parser(wanted: Sequence[str]) -> argparse.ArgumentParser:
    """List every command, but import only the wanted ones for their arguments."""
    # An abbreviated flag would stop working as soon as a new flag began alike.
    parser = argparse.ArgumentParser(
        prog="shiftbench",
        description="Takes a gearbox from tooth counts to a tested ECU.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"shiftbench {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in wanted:
            module = importlib.import_module(f"shiftbench.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that lacks a character, such as an arrow, mustn't end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    args = _parser(words[:1]).parse_args(words)
    try:
        status = int(args.handler(args))
        sys.stdout.flush()
        return status
    except ShiftbenchError as error:
        print(f"shiftbench: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("shiftbench: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has left; keep the interpreter's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _READER_LEFT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"shiftbench: {place}{error.strerror or error}", file=sys.stderr)
        return ShiftbenchError.exit_status

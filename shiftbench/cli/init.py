"""`shiftbench init`: write a commented design file to edit."""

import argparse
import json
import os
from pathlib import Path

from shiftbench.design.load import presets
from shiftbench.errors import InputError
from shiftbench.files.output import write_atomic
from shiftbench.files.text import read_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    names = list(presets())
    parser.add_argument("preset", metavar="PRESET", choices=names, help=", ".join(names))
    parser.add_argument("file", metavar="FILE", type=Path, help="a new file, such as mine.toml")


def run(args: argparse.Namespace) -> int:
    """Copy the preset, under the name of the new file."""
    if os.path.lexists(args.file):
        raise InputError(f"{args.file}: already exists and is left as it is; give another name")
    if str(args.file) in presets():
        raise InputError(f"{args.file}: this name would load the preset; give {args.file}.toml")
    name = json.dumps(args.file.stem[:80], ensure_ascii=False)  # Also a valid TOML string.
    text = read_text(presets()[args.preset])
    write_atomic(args.file, text.replace(f'\nname = "{args.preset}"', f"\nname = {name}", 1))
    print(f"Wrote {args.file}. Edit it, then rate it with: shiftbench design {args.file}")
    return 0

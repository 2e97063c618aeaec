"""`shiftbench calibrate`: write a design's calibration files, or compare two calibrations."""

import argparse
from pathlib import Path

from shiftbench.calibration.block import DEFAULT_ADDRESS, ORDER_MARKS
from shiftbench.calibration.comparing import changes, roundings
from shiftbench.calibration.draft import some_of
from shiftbench.calibration.reading import read_draft
from shiftbench.calibration.values import Values, values_of
from shiftbench.calibration.writing import default_of
from shiftbench.design.load import load_design, presets
from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.report.calibration import PAGE, write_calibration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("design", nargs="?", metavar="DESIGN", help="a preset or a design file")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("-o", "--output", type=Path, metavar="DIR", help="the folder to write")
    action.add_argument(
        "--diff",
        nargs=2,
        metavar=("A", "B"),
        help="show what changed from A to B, each a calibration or a design; "
        "with DESIGN, items that one lacks take the design's values",
    )
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="read the values from JSON, DCM, HEX, S-records, or a folder of CSV or xlsx tables",
    )
    parser.add_argument(
        "--base-address",
        type=_address,
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help=f"where the block lies in the ECU's memory (default: 0x{DEFAULT_ADDRESS:X})",
    )
    parser.add_argument(
        "--byte-order", choices=ORDER_MARKS, default="little", help="default: %(default)s"
    )
    parser.add_argument(
        "--int16",
        action="store_true",
        help="store tables as scaled 16-bit integers, and single values as 32-bit ones",
    )


def run(args: argparse.Namespace) -> int:
    """Write the folder, or print the differences."""
    design = load_design(args.design) if args.design else None
    if args.diff:
        _refuse_writing_flags(args)
        _print_differences(args.diff[0], args.diff[1], design)
    elif design is None:
        raise InputError(f"give a DESIGN: a design file, or one of {', '.join(presets())}")
    else:
        _write(design, args)
    return 0


def _address(word: str) -> int:
    try:
        return int(word, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{word}' is no address; write it as 0x80000") from None


def _refuse_writing_flags(args: argparse.Namespace) -> None:
    given = {
        "--calibration": args.calibration,
        "--base-address": args.base_address != DEFAULT_ADDRESS,
        "--byte-order": args.byte_order != "little",
        "--int16": args.int16,
    }
    if flag := next(filter(given.get, given), None):
        raise InputError(f"{flag} is for writing with -o; leave it out of --diff")


def _write(design: Design, args: argparse.Namespace) -> None:
    block, changed = write_calibration(
        design, args.output, args.calibration, args.base_address, args.byte_order, args.int16
    )
    print(
        f"{design.name}: {len(block.slots)} items in {block.length} bytes at 0x{block.address:X}, "
        f"{block.byte_order}-endian, CRC {block.crc:08X}"
    )
    if args.calibration:
        names = list(dict.fromkeys(change.item.name for change in changed))
        print(f"Changed from the design: {some_of(names) or 'nothing'}")
    if block.int16:
        print(f"Worst rounding error: {next(iter(roundings(block)), 'none')}")
    print(f"Wrote calibration.{{json,c,h,a2l,hex,s19,dcm}} and tables/ in {args.output}")
    print(f"Open {args.output / PAGE} for the plots")


def _print_differences(first: str, second: str, design: Design | None) -> None:
    base = values_of(default_of(design)) if design else {}
    before, after = ({**base, **_values(name)} for name in (first, second))
    found = list(changes(before, after))
    for change in found:
        print(change)
    for name, own, other in ((first, before, after), (second, after, before)):
        if alone := [item for item in own if item not in other]:
            print(f"Only in {name}: {some_of(alone)}")
    if any(change.item.structural for change in found):
        print(
            "Some of these are fixed by the design: a different gearbox, or one rounded by --int16"
        )
    changed, shared = len({change.item for change in found}), len(before.keys() & after.keys())
    print(f"{changed} of {shared} items changed" if found else f"No differences in {shared} items")


def _values(name: str) -> Values:
    """Read one side of a comparison. It may be invalid: that is when a comparison helps most."""
    if name.lower().endswith(".toml") or (name in presets() and not Path(name).exists()):
        return values_of(default_of(load_design(name)))
    return read_draft(name).values

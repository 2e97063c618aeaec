"""`shiftbench firmware`: write the controller as a C library, or build it as a Cortex-M image."""

import argparse
import zlib
from pathlib import Path

from shiftbench.calibration.block import Block, pack_values
from shiftbench.calibration.reading import read_calibration
from shiftbench.calibration.validation import validate
from shiftbench.controller.calibration import Calibration
from shiftbench.design import derive
from shiftbench.design.load import load_design
from shiftbench.errors import InputError
from shiftbench.files.output import output_folder
from shiftbench.firmware_gen.compiler import write_files
from shiftbench.firmware_gen.cortex_m import toolchain
from shiftbench.firmware_gen.cortex_m.build import SOURCE_FOLDER, Firmware, write_image
from shiftbench.firmware_gen.cortex_m.image import FLASH_LIMIT_BYTES, RAM_LIMIT_BYTES
from shiftbench.firmware_gen.sources import library_sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("design", metavar="DESIGN", help="a preset or a design file")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("firmware"),
        metavar="DIR",
        help="the folder to write (default: %(default)s)",
    )
    parser.add_argument("--calibration", metavar="FILE", help="use this in place of the design's")
    parser.add_argument(
        "--float32", action="store_true", help="compute in float, for a target without doubles"
    )
    image = parser.add_argument_group("a bare-metal image with XCP and UDS")
    image.add_argument(
        "--target",
        choices=toolchain.TARGETS,
        help="build an image, not a library: for a Cortex-M3, or an M4F with its float32 hardware",
    )
    image.add_argument(
        "--toolchain", choices=toolchain.NAMES, help="default: the first that is installed"
    )
    image.add_argument(
        "--xcp-writes", action="store_true", help="let an XCP master change the calibration in RAM"
    )


def run(args: argparse.Namespace) -> int:
    """Write the folder."""
    if not args.target and (args.toolchain or args.xcp_writes):
        raise InputError("--toolchain and --xcp-writes are for an image; add --target cortex-m")
    design = load_design(args.design)
    if args.calibration:
        calibration = read_calibration(args.calibration, design)
    else:
        calibration = derive.calibration(design)
        validate(calibration, source=design.name)
    if args.target:
        _write_image(calibration, design.name, args)
    else:
        _write_library(Block(calibration, design.name), args)
    return 0


def _write_library(block: Block, args: argparse.Namespace) -> None:
    with output_folder(args.output, "firmware") as staging:
        files = library_sources(block, float32=args.float32)
        write_files(staging, files)
    print(f"{block.name}: the controller as C99 in {len(files)} files, CRC {block.crc:08X}")
    print(f"Compile every .c file in {args.output}; the interface is {args.output / 'tcu.h'}")


def _write_image(calibration: Calibration, design_name: str, args: argparse.Namespace) -> None:
    block = Block(calibration, design_name)
    tools = toolchain.require_toolchain(args.toolchain, toolchain.TARGETS[args.target])
    firmware = Firmware(
        block, float32=args.float32 or tools.core.has_fpu, xcp_writes=args.xcp_writes
    )
    with output_folder(args.output, "firmware") as staging:
        sizes = write_image(staging, firmware, tools)
    print(f"{block.name}: a {tools.core.name} image, built by {tools.compiler.name}")
    for name, used, limit, remark in (
        ("flash", sizes.flash, FLASH_LIMIT_BYTES, f"{sizes.calibration:,} are the calibration"),
        ("RAM", sizes.ram, RAM_LIMIT_BYTES, "with the stack"),
        ("worst stack", sizes.stack_worst, sizes.stack_reserved, "with interrupts on top"),
    ):
        print(f"  {name:<12}{used:>7,} of {limit:>7,} bytes ({remark})")
    version = zlib.crc32(pack_values(calibration))
    print(f"Calibration CRC {block.crc:08X}; `shiftbench diag` shows it as version {version:08X}")
    print(f"XCP writes are {'on' if args.xcp_writes else 'off'}")
    print(f"Wrote firmware.{{elf,hex,a2l}} and {SOURCE_FOLDER}/ in {args.output}")

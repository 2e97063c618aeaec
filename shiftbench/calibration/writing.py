"""Writes a calibration in every format."""

from dataclasses import replace
from pathlib import Path

from shiftbench.calibration.a2l import Interface, a2l_text
from shiftbench.calibration.a2l_services import a2l_parts
from shiftbench.calibration.block import Block
from shiftbench.calibration.c_source import c_files
from shiftbench.calibration.csv_tables import table_files
from shiftbench.calibration.dcm_file import dcm_text
from shiftbench.calibration.hex_file import hex_text, srecord_text
from shiftbench.calibration.json_file import json_text
from shiftbench.calibration.lift import LiftTable
from shiftbench.calibration.reading import TABLES_FOLDER
from shiftbench.calibration.validation import validate_values
from shiftbench.controller.calibration import Calibration
from shiftbench.design import derive
from shiftbench.design.layout import missing_sections
from shiftbench.design.schema import Design
from shiftbench.errors import InputError


def default_of(design: Design) -> Calibration | LiftTable:
    """Derive what a design gives an ECU: a car's calibration, or else its cam's lift table."""
    if not (missing := missing_sections(design)):
        return derive.calibration(design)
    if design.cam:
        return LiftTable.of(design)
    raise InputError(
        f"{design.name} has nothing to calibrate: a controller needs {', '.join(missing)}, "
        "and a lift table needs [cam]; `shiftbench design` rates it as it is"
    )


def write_calibration_files(folder: Path, block: Block) -> None:
    """Write every file into a folder, which should be the staging folder of `output_folder`."""
    (folder / TABLES_FOLDER).mkdir(parents=True, exist_ok=True)
    for name, text in calibration_files(block).items():
        (folder / name).write_bytes(text.encode())


def calibration_files(block: Block) -> dict[str, str]:
    """Give the text of every file by its path, or refuse an invalid calibration."""
    validate_values(block.values, block.name, {})
    if block.int16:
        validate_values(block.rounded, f"{block.name}, rounded to 16 bits", {})
    tables = {f"{TABLES_FOLDER}/{name}": text for name, text in table_files(block.values).items()}
    return {
        "calibration.json": json_text(block.calibration, block.name),
        **c_files(block),
        "calibration.a2l": a2l_text(block, _interface(block)),
        "calibration.hex": hex_text(block),
        "calibration.s19": srecord_text(block),
        "calibration.dcm": dcm_text(block),
        **tables,
    }


def _interface(block: Block) -> Interface:
    """Give the controller's measurements, and its XCP settings if `tcu` has this very layout."""
    if isinstance(block.calibration, LiftTable):
        return Interface()
    served = a2l_parts()
    if block == Block(block.calibration, block.name):
        return served
    return Interface([replace(each, if_data="") for each in served.measurements])

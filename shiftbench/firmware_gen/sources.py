"""The controller as C source: what is generated, its calibration, and the parts written in C."""

from functools import cache
from pathlib import Path

from shiftbench.calibration.block import Block
from shiftbench.calibration.c_source import c_files
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.step import Controller
from shiftbench.firmware_gen.c99 import Root, translate
from shiftbench.firmware_gen.c99.units import file_stem

_CONTROLLER = (Controller, Controller.receive, Controller.step, Controller.refuse_calibration)
_REAL_SWITCH = "#ifdef SB_FLOAT32\n"


def library_sources(block: Block, *, float32: bool = False) -> dict[str, str]:
    """Give the files of the controller as a library, whose interface is tcu.h."""
    port = read_folder(Path(__file__).with_name("port"))
    return generated_sources(_CONTROLLER, float32=float32) | calibration_sources(block) | port


def generated_sources(roots: tuple[Root, ...], *, float32: bool) -> dict[str, str]:
    """Give the translation of the roots."""
    files = dict(_translated(roots))
    if float32:
        switch = f"#define SB_FLOAT32 1\n{_REAL_SWITCH}"
        files["portable.h"] = files["portable.h"].replace(_REAL_SWITCH, switch, 1)
    return files


def calibration_sources(block: Block) -> dict[str, str]:
    """Give the calibration block, as the struct that the generated code declares."""
    return c_files(block, f"{file_stem(Calibration.__module__)}.h")


def read_folder(folder: Path) -> dict[str, str]:
    """Give the C files and linker scripts that come with the package in one folder."""
    paths = (path for path in sorted(folder.iterdir()) if path.suffix in (".c", ".h", ".ld"))
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


@cache
def _translated(roots: tuple[Root, ...]) -> dict[str, str]:
    return translate(roots).files()

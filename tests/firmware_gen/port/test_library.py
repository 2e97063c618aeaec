"""The controller as a library: it compiles strictly, and drives through its port interface."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.controller.codes import Code
from shiftbench.firmware_gen.compiler import STRICT_FLAGS, find_compiler
from shiftbench.hil.car import load_car
from tests.firmware_gen.port.closed_loop import drive_library, library_path, rig_path
from tests.firmware_gen.support import (
    REPOSITORY,
    compile_strictly,
    needs_compiler,
    needs_sanitizers,
    run_sanitized,
)

pytestmark = [needs_compiler, pytest.mark.skipif(sys.platform != "linux", reason="links ELF files")]


@pytest.fixture(scope="module")
def car():
    return load_car("dct7")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library") / "tcu"
    assert main(["firmware", "dct7", "-o", str(folder)]) == 0
    compile_strictly(folder, {}, "-fno-pic", "-Wshadow", "-Wmissing-prototypes")
    return folder


@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm")
def test_it_has_no_global_state_and_needs_only_the_trap_and_sqrt(folder):
    listing = subprocess.check_output(["nm", "-P", *folder.glob("*.o")], text=True)
    symbols = re.findall(r"^(\S+) (\w) ", listing, re.MULTILINE)
    assert {kind.upper() for _, kind in symbols} == {"T", "R", "U"}
    needed = {name for name, kind in symbols if kind == "U"}
    defined = {name for name, kind in symbols if kind != "U"}
    assert needed - defined - {"sqrt", "__stack_chk_fail"} == {"sb_trap"}


def test_the_example_in_the_docs_compiles(folder, tmp_path):
    page = (REPOSITORY / "docs" / "firmware.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```c\n(.*?)```", page, re.DOTALL)
    compile_strictly(tmp_path, {"example.c": example}, f"-I{folder}")


def test_a_port_of_the_first_release_compiles_and_runs(folder, tmp_path):
    source, program = Path(__file__).with_name("released_port.c"), tmp_path / "port"
    objects = map(str, folder.glob("*.o"))
    flags = [*STRICT_FLAGS, "-no-pie", f"-I{folder}", "-o", str(program)]
    find_compiler().run([*flags, str(source), *objects, "-lm"])
    assert subprocess.run([program], check=False).returncode == 0


def test_float32_uses_no_double(tmp_path):
    assert main(["firmware", "ev2", "--float32", "-o", str(tmp_path / "tcu")]) == 0
    compile_strictly(tmp_path / "tcu", {}, "-fsyntax-only", "-Wdouble-promotion", "-Ddouble=banned")


def test_it_sends_the_frames_of_the_native_engine(car):
    _, expected = drive_library(car, "kickdown", None)
    assert drive_library(car, "kickdown", library_path(car))[1] == expected


def test_a_damaged_calibration_gives_the_safe_state_and_a_code(car):
    result, _ = drive_library(car, "launch", library_path(car), damage=1)
    assert [fault.name for fault in result.faults] == [Code.BAD_CALIBRATION.name.lower()]
    assert result.distance_km < 0.001


def test_float32_passes_a_cycle_with_other_bits(car):
    result, digest = drive_library(car, "us06", library_path(car, float32=True))
    assert result.passed
    assert digest != drive_library(car, "us06", None)[1]


@needs_sanitizers
def test_a_cycle_is_clean_under_asan_and_ubsan(car):
    rig_path()
    done = run_sanitized(
        """
        import sys
        from shiftbench.hil.car import load_car
        from tests.firmware_gen.port.closed_loop import drive_library
        print(drive_library(load_car("dct7"), "us06", sys.argv[1])[1])
        """,
        library_path(car, sanitize=True),
        # The library keeps no state in Python's memory, so the faster allocator will do.
        PYTHONMALLOC="pymalloc",
    )
    assert (done.stderr, done.stdout.strip()) == ("", drive_library(car, "us06", None)[1])

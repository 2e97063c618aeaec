"""Builds each FMU once for all tests. One is FMI 2.0 and one 3.0, so that both get to run."""

import importlib.util
import tempfile
from functools import cache
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.firmware_gen.compiler import find_compiler

needs_fmpy = pytest.mark.skipif(
    not (importlib.util.find_spec("fmpy") and find_compiler()),
    reason="needs the fmi extra and a C compiler",
)


@cache
def _folder():
    return tempfile.TemporaryDirectory()


@cache
def built(part):
    path = str(Path(_folder().name, f"{part}.fmu"))
    flags = ["--fmi", "3"] if part == "plant" else []
    assert main(["fmu", "dct7", "--part", part, "--host-only", "-o", path, *flags]) == 0
    return path

"""Loads Python text as a module, and compiles C as strictly as the docs promise."""

import importlib.util
import itertools
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from shiftbench.dbc.database import database
from shiftbench.firmware_gen.compiler import (
    STRICT_FLAGS,
    find_compiler,
    sanitizer_environment,
    write_files,
)
from shiftbench.firmware_gen.cortex_m.toolchain import find_toolchain

REPOSITORY = Path(__file__).parents[2]
IMPORTS = (
    "from dataclasses import dataclass; from enum import IntEnum; from math import floor, sqrt;"
    " from shiftbench.portable.bits import float32_bits;"
    " from shiftbench.portable.records import Byte, Float32, array, record, records\n"
)
needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="needs a C compiler")
needs_sanitizers = pytest.mark.skipif(
    sanitizer_environment() is None, reason="needs a C compiler with ASan and UBSan"
)
needs_qemu = pytest.mark.skipif(
    not (shutil.which("qemu-system-arm") and find_toolchain()),
    reason="needs qemu-system-arm, and arm-none-eabi-gcc or the ziglang extra",
)
_numbers = itertools.count()


def load_module(folder, text):
    """Import `text`, which starts on line 2 of its file."""
    name = f"sample{next(_numbers)}"
    path = folder / f"{name}.py"
    path.write_text(IMPORTS + textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    spec = importlib.util.spec_from_file_location(name, path)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def compile_strictly(folder, files, *flags):
    """Write C files and check each on its own. A warning raises."""
    write_files(folder, files)
    sources = sorted(path.name for path in folder.glob("*.c"))
    find_compiler().run([*STRICT_FLAGS, "-ffreestanding", *flags, "-c", *sources], folder)


def run_sanitized(code, *arguments, **environment):
    """Run Python code in a process that can load a sanitized library."""
    return subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        env=sanitizer_environment() | {"PYTHONPATH": os.fspath(REPOSITORY)} | environment,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )


def signals_of(frames):
    """Decode frames with cantools. Of two values of a signal, the later stands."""
    decoded = (database().decode_message(*frame, decode_choices=False) for frame in frames)
    return {name: value for message in decoded for name, value in message.items()}

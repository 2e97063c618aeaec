"""Drives the library that `shiftbench firmware` writes, in closed loop with the compiled rig.

The rig stays in double precision and without sanitizers, whatever the library is built with.
"""

import ctypes
import hashlib
from functools import cache
from pathlib import Path

from shiftbench.calibration.block import Block
from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import EXACT_FLAGS, SANITIZER_FLAGS, find_compiler
from shiftbench.firmware_gen.native import Library
from shiftbench.firmware_gen.native.glue import glue
from shiftbench.firmware_gen.sources import library_sources
from shiftbench.hil.rig.loop import Loop
from shiftbench.hil.rig.rig import Rig
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session

ENTRIES = [Loop.run, Rig.start]
SHARED = ["-std=c99", *EXACT_FLAGS, "-fPIC", "-shared"]
# Takes the place of the loop's own controller.
SOCKET = """
#pragma GCC visibility push(default)
void (*desk_receive)(const Frame *), (*desk_step)(Outbox *);
#pragma GCC visibility pop
#define Controller_receive(controller, frame) desk_receive(frame)
#define Controller_step(controller, cal) desk_step(&(controller)->outbox)
"""


@cache
def rig_path():
    program = translate(ENTRIES)
    files = program.files() | {"main.c": glue(program, ENTRIES)}
    include = '#include "hil_rig_loop.h"\n'
    files["hil_rig_loop.c"] = files["hil_rig_loop.c"].replace(include, include + SOCKET)
    flags = [*SHARED, "-Og", "-fvisibility=hidden", "main.c", "-lm"]
    return cached_build(find_compiler(), flags, ".so", None, lambda: files)


def library_path(car, *, float32=False, sanitize=False):
    files = library_sources(Block(car.calibration, car.name), float32=float32)
    files["desk.c"] = Path(__file__).with_name("desk.c").read_text()
    files["all.c"] = "".join(f'#include "{name}"\n' for name in files if name.endswith(".c"))
    flags = [*SHARED, "-Wl,-Bsymbolic", *(SANITIZER_FLAGS if sanitize else []), "all.c", "-lm"]
    return cached_build(find_compiler(), flags, ".so", None, lambda: files)


def drive_library(car, scenario, path, damage=0):
    """Give the result and a digest of all frames; with no `path`, those of the native engine."""
    compiled = None
    if path is not None:
        desk, rig = ctypes.CDLL(str(path)), ctypes.CDLL(str(rig_path()))
        for name in ("desk_receive", "desk_step"):
            ctypes.c_void_p.in_dll(rig, name).value = ctypes.cast(desk[name], ctypes.c_void_p).value
        desk.desk_start.restype = ctypes.c_bool
        assert desk.desk_start(damage) == (damage == 0)
        compiled = Library(rig_path(), ENTRIES, float32=False)
    digest = hashlib.sha256()
    with Session(car, load_scenario(scenario), "native", compiled=compiled) as session:
        drive(session, [lambda block: digest.update(block.frames.data.tobytes())])
        return session.result(), digest.hexdigest()

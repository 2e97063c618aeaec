"""Builds the pump, and a controller that is given as C source."""

import sys
from functools import cache
from pathlib import Path

from shiftbench.errors import BenchError, InputError
from shiftbench.files.text import read_text
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import EXACT_FLAGS, INSTALL_HINT, Compiler, find_compiler
from shiftbench.hil.external.host.library import MOST_FRAMES, OUTBOX_FRAMES

SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_FLAGS = ("-O2", "-fPIC", "-shared", *EXACT_FLAGS)
_TRAP = "shiftbench_trap.c"


@cache
def pump_library() -> str | None:
    """Build pump.c. Without a compiler that works, the Python engine runs and needs none."""
    if (compiler := find_compiler()) is None:
        return None
    limits = (f"-DOUTBOX_FRAMES={OUTBOX_FRAMES}", f"-DMOST_FRAMES={MOST_FRAMES}")
    try:
        return str(_build(compiler, {"pump.c": _own_file("pump.c")}, limits))
    except BenchError:
        return None


def compile_controller(path: Path) -> Path:
    """Build a library from one C file, or from all those in a folder. Headers lie beside them."""
    folder = path if path.is_dir() else path.parent
    units = sorted(folder.glob("*.c")) if path.is_dir() else [path]
    if not units:
        raise InputError(f"{path}: holds no .c file; give an FMU, a shared library or C source")
    headers = [each for each in sorted(folder.glob("*.h")) if each.stat().st_size]
    files = {each.name: read_text(each) for each in (*units, *headers)}
    if (compiler := find_compiler()) is None:
        raise BenchError(f"{path}: needs a C compiler; {INSTALL_HINT}")
    # Without this, no call from one of its functions to another may be inlined or made directly.
    direct = ("-fno-semantic-interposition",) * (sys.platform == "linux")
    try:
        return _build(compiler, files, direct)
    except BenchError as error:
        mend = "mend that, or build a shared library yourself and give that"
        raise InputError(f"{path}: {error}\n{mend}") from None


def _build(compiler: Compiler, files: dict[str, str], flags: tuple[str, ...]) -> Path:
    files = files | {_TRAP: _own_file("trap.c")}
    units = [f"./{name}" for name in files if name.endswith(".c")]
    return cached_build(compiler, [*_FLAGS, *flags, *units, "-lm"], SUFFIX, None, lambda: files)


def _own_file(name: str) -> str:
    return (Path(__file__).with_name("c") / name).read_text(encoding="utf-8")

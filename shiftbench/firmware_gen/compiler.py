"""Finds a C compiler and runs it."""

import importlib.util
import itertools
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from shiftbench.errors import BenchError

# All generated code compiles clean under these.
STRICT_FLAGS = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic")
# Fused multiply-adds round once where Python rounds twice.
EXACT_FLAGS = ("-ffp-contract=off", "-fno-math-errno")
SANITIZER_FLAGS = (
    "-O0",
    "-g",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
)
INSTALL_HINT = "install one, or run: pip install 'shiftbench[ziglang]'"
_SHOWN_LINES = 30
# Systems and compilers have two names for each of these processors.
_PROCESSORS = {"amd64": "x86_64", "arm64": "aarch64"}


@dataclass(frozen=True)
class Compiler:
    """A compiler that takes GCC's flags."""

    name: str
    command: tuple[str, ...]

    def run(self, arguments: Sequence[str], folder: Path | None = None) -> str:
        """Run the compiler in a folder and return what it prints."""
        try:
            done = subprocess.run(
                [*self.command, *arguments],
                cwd=folder,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            raise BenchError(f"the C compiler ({self.name}) can't be started: {error}") from None
        if done.returncode:
            output = "\n".join((done.stderr or done.stdout).splitlines()[:_SHOWN_LINES])
            raise BenchError(f"the C compiler ({self.name}) failed:\n{output}")
        return done.stdout


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write text files by their paths in a folder, the same on every system."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def find_compiler() -> Compiler | None:
    """Find a compiler for this machine: the one that CC names, the system's, or else zig."""
    return next(compilers(), None)


def compilers() -> Iterator[Compiler]:
    """Yield each compiler that may serve, the preferred one first."""
    usual = filter(None, map(_on_path, ("cc", "gcc", "clang")))
    useful = (compiler for compiler in usual if _is_of_use(compiler))
    found = itertools.chain([_named_by_cc()], useful, [find_zig()])
    seen = set()
    for compiler in filter(None, found):
        # `cc` is mostly another name for one of the others.
        if (program := (os.path.realpath(compiler.command[0]), *compiler.command[1:])) not in seen:
            seen.add(program)
            yield compiler


def _is_of_use(compiler: Compiler) -> bool:
    """macOS has a `cc` that only fails, and Cygwin's libraries need Cygwin to be loaded."""
    target = _target(compiler)
    return bool(target) and not (sys.platform == "win32" and target.endswith(("cygwin", "msys")))


@cache
def _target(compiler: Compiler) -> str:
    """The system that a compiler builds for, or "" if it can't even say that."""
    try:
        return compiler.run(["-dumpmachine"]).strip()
    except BenchError:
        return ""


def _on_path(program: str, *options: str) -> Compiler | None:
    path = shutil.which(program)
    return Compiler(Path(program).name, (path, *options)) if path else None


def _named_by_cc() -> Compiler | None:
    """People who build firmware often have a cross compiler in CC, which is of no use here."""
    try:
        program, *options = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
        compiler = _on_path(program.strip('"'), *options)
        return compiler if compiler and _builds_for_this_machine(compiler) else None
    except ValueError:
        return None


def _builds_for_this_machine(compiler: Compiler) -> bool:
    names = (_target(compiler).split("-")[0], platform.machine().lower())
    built_for, here = (_PROCESSORS.get(name, name) for name in names)
    return _is_of_use(compiler) and here.startswith(built_for)


def find_zig() -> Compiler | None:
    """Find the compiler of the `ziglang` extra."""
    if importlib.util.find_spec("ziglang") is None:
        return None
    return Compiler("zig", (sys.executable, "-m", "ziglang", "cc"))


def sanitizer_environment() -> dict[str, str] | None:
    """Give the environment in which a new Python process can load a sanitized library.

    There is none if the compiler comes without AddressSanitizer's shared runtime.
    """
    compiler = find_compiler()
    if compiler is None or compiler.name == "zig" or sys.platform != "linux":
        return None
    runtime = compiler.run(["-print-file-name=libasan.so"]).strip()
    if not Path(runtime).is_absolute():
        return None
    # With malloc, each mirror has guard zones around it. CPython itself frees little at exit.
    extra = {"LD_PRELOAD": runtime, "PYTHONMALLOC": "malloc", "ASAN_OPTIONS": "detect_leaks=0"}
    return dict(os.environ) | extra

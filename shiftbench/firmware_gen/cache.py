"""Compiles C once, and finds the result again."""

import atexit
import hashlib
import os
import platform
import shutil
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

import shiftbench
from shiftbench.firmware_gen.compiler import Compiler, write_files

_SOURCE_SUFFIXES = (".py", ".c", ".h", ".ld", ".jinja", ".dbc")


def cached_build(
    compiler: Compiler,
    flags: list[str],
    suffix: str,
    label: str | None,
    sources: Callable[[], dict[str, str]],
) -> Path:
    """Give the file that `sources` compile to.

    It is filed under the C text. `label` names roots that lie wholly within this package: it is
    filed with the package's own text, so that a warm start need not even translate.
    """
    if suffix == ".dll" and compiler.name != "zig":
        # Else MinGW's imports libgcc_s_seh-1.dll for its thread-local data, and Python doesn't look
        # for that on PATH.
        flags = [*flags, "-static"]
    folder = _cache_folder()
    program = Path(compiler.command[0]).stat()
    build = [*compiler.command, f"{program.st_mtime_ns}", platform.machine(), *flags]
    shortcut = (
        folder / f"{_digest([*build, label, _package_as_imported()])}.name" if label else None
    )
    if shortcut and shortcut.is_file():
        result = folder / shortcut.read_text(encoding="utf-8", errors="replace").strip("\0")
        if _is_sound(result):
            return result
    files = sources()
    key = _digest([*build, *files, *files.values()])
    # The lock spares other processes the work; the renames keep them from a half-written file.
    with FileLock(folder / f"{key}.lock"), tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        built = [path for path in folder.glob(f"{key}-*") if _is_sound(path)]
        if built:
            result = built[0]
        else:
            write_files(scratch, files)
            output = scratch / f"output{suffix}"
            compiler.run([*flags, f"-fdebug-prefix-map={scratch}=.", "-o", output.name], scratch)
            result = output.replace(folder / f"{key}-{_digest([output.read_bytes()])}{suffix}")
        # After an edit, `sources` mixes the new text with the modules as they were imported.
        if shortcut and _package_digest() == _package_as_imported():
            (scratch / "name").write_text(result.name, encoding="utf-8")
            with suppress(PermissionError):  # On Windows, while another process reads it.
                (scratch / "name").replace(shortcut)
    return result


def _cache_folder() -> Path:
    folder = Path(os.environ.get("SHIFTBENCH_CACHE") or user_cache_path("shiftbench")) / "builds"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder.absolute()
    return _temporary_folder()


@cache
def _temporary_folder() -> Path:
    """A home that cannot be written, as in some containers, costs only the time to compile."""
    folder = tempfile.mkdtemp(prefix="shiftbench-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _is_sound(result: Path) -> bool:
    """Check a file against the digest in its name. Loading a cut library would crash Python."""
    return result.is_file() and result.stem.endswith(_digest([result.read_bytes()]))


def _package_digest() -> str:
    paths = sorted(Path(shiftbench.__file__).parent.rglob("*"))
    return _digest(path.read_bytes() for path in paths if path.suffix in _SOURCE_SUFFIXES)


@cache
def _package_as_imported() -> str:
    """The digest at the first build, since a running program keeps its modules through an edit."""
    return _package_digest()


def _digest(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update((part.encode() if isinstance(part, str) else part) + b"\0")
    return digest.hexdigest()[:24]

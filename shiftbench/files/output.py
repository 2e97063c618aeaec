"""Writes results so that a failure or a slip of the hand loses nothing."""

import hashlib
import json
import logging
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from shiftbench.errors import InputError
from shiftbench.files.text import StrPath

MARKER = ".shiftbench"
KEPT = "kept"
_FORMAT = 1
_WORK = ".shiftbench-partial"
_CLUTTER = {MARKER, _WORK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep"}
_log = logging.getLogger(__name__)


def write_atomic(path: StrPath, data: str | bytes) -> None:
    """Write a file whole or not at all. Text is written as UTF-8, its line ends unchanged."""
    content = data.encode() if isinstance(data, str) else data
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; give the name of a file")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device stays one.
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def output_folder(path: StrPath, kind: str) -> Iterator[Path]:
    """Yield an empty folder, whose files replace the earlier results in `path` on success.

    `path` must be new, empty, or written before with the same `kind`, such as "run". Files that
    a user added there stay. One that is in the way, or that a user edited, moves to `kept/`.
    """
    folder = Path(os.path.realpath(path))
    _earlier_files(folder, kind, path)
    created = [place for place in (folder, *folder.parents) if not place.exists()]
    try:
        with _work_folder(folder, path) as work:
            yield work / "new"
            try:
                _swap_in(folder, work, kind, path)
            except OSError as error:
                raise _unwritable(error.filename or path, error) from None
    except BaseException:
        for place in created:
            with suppress(OSError):
                place.rmdir()
        raise


def _replace(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _unwritable(path: StrPath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}")


@contextmanager
def _work_folder(folder: Path, shown: StrPath) -> Iterator[Path]:
    """Stage inside the target: that is the same file system, and the target is never renamed."""
    work = folder / _WORK
    lock = FileLock(work / "lock", timeout=0)
    try:
        work.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{shown}: another shiftbench is writing here; choose another") from None
    except OSError as error:
        raise _unwritable(shown, error) from None
    try:
        _clear(work)  # What a killed run left.
        (work / "new").mkdir()
        yield work
    finally:
        _clear(work)
        lock.release()
        with suppress(OSError):
            (work / "lock").unlink(missing_ok=True)
            work.rmdir()


def _clear(work: Path) -> None:
    for name in ("new", "old"):
        shutil.rmtree(work / name, ignore_errors=True)


def _earlier_files(folder: Path, kind: str, shown: StrPath) -> dict[str, str]:
    """Return the digest of each file written here before, or refuse a folder that isn't ours."""
    if not folder.exists():
        return {}
    if not folder.is_dir():
        raise InputError(f"{shown}: is a file; give a folder for the results")
    if set(os.listdir(folder)) <= _CLUTTER:
        return {}
    try:
        marker = json.loads((folder / MARKER).read_bytes())
        if marker["format"] > _FORMAT:
            raise InputError(
                f"{shown}: written by a newer shiftbench; upgrade, or give a new folder"
            )
        earlier_kind, files = marker["kind"], dict(marker["files"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{shown}: this folder holds files that shiftbench did not write; "
            "give a new or empty folder"
        ) from None
    if earlier_kind != kind:
        raise InputError(
            f"{shown}: holds {earlier_kind} results, which {kind} results would replace; "
            "give another folder"
        )
    return files


def _files_under(folder: Path) -> dict[str, Path]:
    """List real files only, so that nothing outside the folder is reached through a link."""
    paths = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return {p.relative_to(folder).as_posix(): p for p in sorted(paths) if not p.is_symlink()}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _swap_in(folder: Path, work: Path, kind: str, shown: StrPath) -> None:
    earlier = _earlier_files(folder, kind, shown)
    new = {name: _digest(path) for name, path in _files_under(work / "new").items()}
    marker = {"format": _FORMAT, "kind": kind, "files": new}
    (work / "new" / MARKER).write_bytes(json.dumps(marker, indent=1).encode() + b"\n")
    present = _files_under(folder)
    ours = [name for name in earlier if name in present and _digest(present[name]) == earlier[name]]
    edited = [name for name in earlier if name in present and name not in ours]
    theirs = sorted({*edited, *_in_the_way(folder, list(new))} - set(ours))
    kept = next(Path(KEPT, str(n)) for n in count(1) if not (folder / KEPT / str(n)).exists())
    moves = [(folder / name, folder / kept / name) for name in theirs]
    moves += [(folder / n, work / "old" / n) for n in (*ours, MARKER) if n in present]
    moves += [(work / "new" / name, folder / name) for name in (MARKER, *new)]
    _move_all(moves)
    for parent in sorted({p for name in ours for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
    for name in theirs:
        _log.warning("shiftbench: your %s is now %s", name, Path(shown, kept, name))


def _in_the_way(folder: Path, names: list[str]) -> Iterator[str]:
    """Yield what stands where a result, or a folder above it, must go."""
    for name in names:
        for parent in reversed(Path(name).parents[:-1]):
            if (folder / parent).is_symlink() or (folder / parent).is_file():
                yield parent.as_posix()
                break
        else:
            if os.path.lexists(folder / name):
                yield name


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or none: Windows refuses to move a file that is open in Excel."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise

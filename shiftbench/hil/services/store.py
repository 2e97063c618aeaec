"""The ECU's non-volatile memory on the host: trouble codes and learned values in one JSON file."""

import json
import os
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from shiftbench.controller.codes import Code, CodeMemory, FreezeFrame
from shiftbench.controller.learned import Learned
from shiftbench.errors import InputError
from shiftbench.files.output import write_atomic
from shiftbench.files.text import MEGABYTE, StrPath, read_text
from shiftbench.files.toml import check_format
from shiftbench.hil.learned import load_learned

_FORMAT = 2
_MEND = "name a new file to start afresh"


class Store:
    """Reads the file, or starts it with `learned`. From then on a thread does the writing.

    Each write replaces the file whole, so a kill leaves either the old content or the new.
    """

    def __init__(self, path: StrPath, design_id: int, learned: Learned) -> None:
        self._path = path
        self._design_id = f"{design_id:08X}"
        self.learned, self.codes = learned, CodeMemory()
        self.problem: str | None = None
        self._lock = _take_lock(path)
        try:
            if os.path.exists(path) and os.path.getsize(path) > 0:
                self.codes = self._read_codes()
                self.learned = load_learned(path)
            self._wanted = self._written = self._text(self.learned, self.codes)
            write_atomic(path, self._wanted)
        except BaseException:
            self._lock.release()
            raise
        self._closing = False
        self._wake = threading.Event()
        self._writer = threading.Thread(target=self._write_until_closed, daemon=True)
        self._writer.start()

    def save(self, learned: Learned, codes: CodeMemory) -> None:
        """Have these written soon, without waiting for the disk."""
        self._wanted = self._text(learned, codes)
        self._wake.set()

    def close(self) -> None:
        """Wait for the last write."""
        self._closing = True
        self._wake.set()
        self._writer.join()
        self._lock.release()

    def _write_until_closed(self) -> None:
        last = False
        while not last:
            self._wake.wait()
            self._wake.clear()
            last, text = self._closing, self._wanted
            try:
                if text != self._written:
                    write_atomic(self._path, text)
                self._written, self.problem = text, None
            except InputError as error:
                self.problem = f"codes and learned values are not being saved: {error}"

    def _text(self, learned: Learned, codes: CodeMemory) -> str:
        stored = {c.name: asdict(codes.freeze_frames[c]) for c in Code if codes.stored >> c & 1}
        head = {"format": _FORMAT, "design_id": self._design_id}
        return json.dumps(head | {"learned": asdict(learned), "codes": stored}, indent=2) + "\n"

    def _read_codes(self) -> CodeMemory:
        path = self._path
        try:
            data = json.loads(read_text(path, MEGABYTE))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON ({error}); {_MEND}") from None
        if isinstance(data, dict) and "format" in data:
            check_format(data["format"], _FORMAT, path)
        if not isinstance(data, dict) or not isinstance(data.get("codes"), dict):
            raise InputError(f"{path}: not a store of codes and learned values; {_MEND}")
        if data.get("design_id") != self._design_id:
            raise InputError(f"{path}: belongs to another gearbox; {_MEND}")
        codes = CodeMemory()
        for name, moment in data["codes"].items():
            if name not in Code.__members__:
                raise InputError(f"{path}: codes: {name[:40]!r} is no trouble code; remove it")
            codes.stored |= 1 << Code[name]
            codes.freeze_frames[Code[name]] = _freeze_frame(moment, f"{path}: codes.{name}")
        return codes


def _freeze_frame(given: Any, place: str) -> FreezeFrame:
    names = asdict(FreezeFrame()).keys()
    complete = isinstance(given, dict) and given.keys() == names
    if not complete or not all(type(v) is int and abs(v) < 2**31 for v in given.values()):
        raise InputError(f"{place} must give a whole number for each of {', '.join(names)}")
    return FreezeFrame(**given)


def _take_lock(path: StrPath) -> FileLock:
    """The system frees the lock when its holder dies."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; give the name of a file")
    target = Path(os.path.realpath(path))
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another controller is using it; give each its own") from None
    except OSError as error:
        raise InputError(f"{path}: can't be written ({error.strerror}); choose another") from None
    return lock

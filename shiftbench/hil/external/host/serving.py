"""The process that a controller runs in, so that its crash or hang takes nothing else down.

It answers one pickled request at a time. On Linux it forks for each drive, which gives the
controller fresh memory in a millisecond; elsewhere it serves one drive and ends.
"""

import ctypes
import faulthandler
import mmap
import os
import pickle
import sys
from typing import Any, BinaryIO, NamedTuple

from shiftbench.errors import ShiftbenchError
from shiftbench.hil.external.host.library import LibraryController
from shiftbench.hil.external.host.pump import Layout, Pump, RigImage
from shiftbench.hil.external.host.wiring import Wiring

# The files in the host's folder. The watchdog writes into the second before it ends the process.
MEMORY = "memory"
HUNG = "hung"
FORKS = sys.platform == "linux"
# The pump goes on for this long before it returns.
_PUMP_S = 1.0


class Drive(NamedTuple):
    """The first request. `path` is a library, or with `wiring` the folder of an unpacked FMU."""

    path: str
    wiring: Wiring | None
    pump: str | None
    timeout_s: float
    working_folder: str


class Ended(NamedTuple):
    """The last answer: the exit status of the drive's process, or the negated signal."""

    status: int


class _Guest:
    """Each public method is a request."""

    def __init__(self, folder: str, drive: Drive) -> None:
        self._folder, self._drive = folder, drive
        self._controller: Any = None

    def load(self) -> None:
        drive = self._drive
        os.chdir(drive.working_folder)
        if drive.pump:
            # Global, so that it supplies sb_trap to a library that has no port.
            self._code = ctypes.CDLL(drive.pump, ctypes.RTLD_GLOBAL)
        if drive.wiring is None:
            self._controller = LibraryController(drive.path)
        else:
            from shiftbench.hil.external.host.fmu import FmuController

            self._controller = FmuController(drive.path, drive.wiring)

    def start(self) -> None:
        self._controller.start()

    def tick(self, frames: list[tuple[int, bytes]]) -> object:
        return self._controller.tick(frames)

    def join(self, image: RigImage, layout: Layout) -> None:
        with open(os.path.join(self._folder, MEMORY), "r+b") as file:
            memory = mmap.mmap(file.fileno(), 0)
        self._pump = Pump(self._code, self._controller, image, layout, memory)

    def run(self, count: int) -> int:
        return self._pump.run(count)

    def replan(self, plan: bytes) -> None:
        self._pump.replan(plan)

    def end(self) -> None:
        if hasattr(self._controller, "close"):
            self._controller.close()
        if FORKS:
            # As a C program ends, so that the controller's files and coverage data are written.
            ctypes.CDLL(None).exit(0)


def serve(folder: str) -> None:
    """Serve drives until stdin closes, as it also does when the bench is killed."""
    requests, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    # What the controller prints goes to stderr, and it has nothing to read.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        while isinstance(drive := pickle.load(requests), Drive):
            if not FORKS:
                return _serve_drive(folder, drive, requests, answers)
            if drive.wiring is not None:
                import shiftbench.hil.external.host.fmu  # noqa: F401  Once for all the forks.
            if not (child := os.fork()):
                try:
                    _serve_drive(folder, drive, requests, answers)
                finally:
                    os._exit(1)
            _answer(answers, Ended(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))
    except (EOFError, OSError):
        pass
    import shutil

    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # An answer that nobody is left to read would raise once more.


def _serve_drive(folder: str, drive: Drive, requests: BinaryIO, answers: BinaryIO) -> None:
    guest = _Guest(folder, drive)
    hung = os.open(os.path.join(folder, HUNG), os.O_WRONLY | os.O_CREAT)
    name, arguments = "load", ()
    while True:
        # This watchdog is a thread in C, and so needs nothing that a hung controller could hold.
        faulthandler.dump_traceback_later(drive.timeout_s + _PUMP_S, exit=True, file=hung)
        try:
            answer = getattr(guest, name)(*arguments)
        except ShiftbenchError as error:
            answer = error
        except Exception as error:
            answer = ShiftbenchError(f"failed ({type(error).__name__}: {error})")
        faulthandler.cancel_dump_traceback_later()
        if name == "end":
            return
        _answer(answers, answer)
        name, arguments = pickle.load(requests)


def _answer(answers: BinaryIO, answer: object) -> None:
    answers.write(pickle.dumps(answer))
    answers.flush()

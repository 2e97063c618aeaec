"""The bench's end of the process that a controller runs in."""

import atexit
import mmap
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import shiftbench
from shiftbench.errors import BenchError, InputError, ShiftbenchError
from shiftbench.hil.external.host import serving

MEMORY_BYTES = 4 << 20
TIMEOUT = "SHIFTBENCH_CONTROLLER_TIMEOUT_S"
_DEFAULT_TIMEOUT_S = 10.0
_LONGEST_TIMEOUT_S = 1e6
_START = "import sys; sys.path[:0] = sys.argv[2:]; import {0}; {0}.serve(sys.argv[1])"
# By the id of the process that started them: a fork must not use those of its parent.
_idle: dict[int, list["Host"]] = {}


def timeout_s() -> float:
    """Return how long a controller may take over one call."""
    given = os.environ.get(TIMEOUT) or _DEFAULT_TIMEOUT_S
    with suppress(ValueError):
        if (seconds := float(given)) > 0:
            return min(seconds, _LONGEST_TIMEOUT_S)
    raise InputError(f"{TIMEOUT}={given}: give a number of seconds above 0")


class Host:
    """One process, with a folder of its own and memory that it shares. It serves many drives."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="shiftbench-"))
        with (self.folder / serving.MEMORY).open("w+b") as file:
            file.truncate(MEMORY_BYTES)
            self.memory = mmap.mmap(file.fileno(), 0)
        paths = [str(Path(shiftbench.__file__).parents[1]), *map(os.path.abspath, sys.path)]
        start = _START.format(serving.__name__)
        self._process = subprocess.Popen(
            # Unbuffered, so that what a controller printed just before its crash is seen.
            [sys.executable, "-u", "-S", "-c", start, str(self.folder), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self.folder.anchor,
            # FMPy imports numpy, whose threads would not survive a fork.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self._alive = True
        self._waiting = False

    @classmethod
    def take(cls) -> "Host":
        """Return an idle host, or else a new one."""
        with suppress(IndexError):
            while (host := _idle.setdefault(os.getpid(), []).pop()).is_lost():
                host.stop()
            return host
        return cls()

    def is_lost(self) -> bool:
        """Say whether the process or its folder has gone, as after days of idling."""
        return self._process.poll() is not None or not (self.folder / serving.MEMORY).exists()

    def ask(self, request: object) -> Any:
        """Send a request and wait for its answer. Errors say what the controller did."""
        if self._waiting or not self._alive:
            raise BenchError("has stopped")
        answer = self._exchange(request)
        if isinstance(answer, serving.Ended):
            self._explain(answer.status)
        if isinstance(answer, ShiftbenchError):
            raise answer if isinstance(answer, InputError) else BenchError(str(answer))
        return answer

    def release(self) -> None:
        """End the drive. The host is kept for the next one, if it is sound."""
        sound = self._alive and not self._waiting
        if sound and self._exchange(("end", ())) == serving.Ended(0) and serving.FORKS:
            _idle.setdefault(os.getpid(), []).append(self)
        else:
            self.stop()

    def stop(self) -> None:
        """End the process, with any that the controller has started, and remove the folder."""
        if not self._alive:
            return
        self._alive = False
        if self._process.returncode is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)
        with suppress(OSError), self._process:
            pass  # Closes the pipes, and waits.
        with suppress(BufferError):
            self.memory.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _exchange(self, request: object) -> object:
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        self._waiting = True
        with suppress(OSError):  # A process that has died shows in its answer.
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
        try:
            answer = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            return serving.Ended(process.returncode or 0)
        self._waiting = False
        return answer

    def _explain(self, status: int) -> NoReturn:
        hung = self.folder / serving.HUNG
        self._waiting = True  # It takes no more requests, but its memory can still be read.
        if hung.is_file() and hung.stat().st_size:
            raise BenchError(f"hung (no answer within {timeout_s():g} s; {TIMEOUT} allows more)")
        if status < 0:
            raise BenchError(f"crashed ({signal.strsignal(-status) or f'signal {-status}'})")
        raise BenchError(f"ended its process (status {status if status < 256 else hex(status)})")


@atexit.register
def _stop_idle_hosts() -> None:
    for host in _idle.pop(os.getpid(), []):
        host.stop()

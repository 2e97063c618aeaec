"""Worker processes that outlive a crash: the task that killed one is known, and it is replaced."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, Generic, Self, TypeVar

from shiftbench.errors import BenchError, InputError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
# A worker holds its next task too, so that it never waits for this process.
_DEPTH = 2


@dataclass(frozen=True)
class Crash:
    """Stands for the answer to a task that took its worker down twice."""

    reason: str


def worker_count(asked: int | None) -> int:
    """Return the number asked for, or that of the cores which this process may use."""
    # Windows can't wait for more pipes at once.
    most = 60 if os.name == "nt" else 1024
    if asked is None:
        allowed = getattr(os, "sched_getaffinity", None)
        return min(len(allowed(0)) if allowed else os.cpu_count() or 1, most)
    if not 1 <= asked <= most:
        raise InputError(f"--workers {asked}: give 1 to {most}")
    return asked


class Pool(Generic[Task, Answer]):
    """Calls `work`, which must pickle and must not raise, in up to `size` processes."""

    def __init__(self, work: Callable[[Task], Answer], size: int) -> None:
        self._work = work
        self._size = size
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers, whatever they are doing."""
        while self._workers:
            self._workers.pop().stop()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Answer | Crash]]:
        """Yield each task with its answer, as they finish."""
        waiting = deque(_Entry(task) for task in tasks)
        while waiting or any(worker.held for worker in self._workers):
            self._hand_out(waiting)
            ready = wait([worker.pipe for worker in self._workers])
            for worker in [worker for worker in self._workers if worker.pipe in ready]:
                try:
                    answer = worker.pipe.recv()
                except (EOFError, OSError):
                    yield from self._bury(worker, waiting)
                    continue
                if worker.started:
                    yield worker.held.popleft().task, answer
                else:
                    worker.start(self._work)

    def _hand_out(self, waiting: "deque[_Entry]") -> None:
        while len(self._workers) < min(self._size, len(waiting)):
            self._workers.append(_Worker())
        # The last tasks go to whoever is free first.
        for depth in range(_DEPTH if len(waiting) > self._size else 1):
            for worker in self._workers:
                if waiting and worker.started and len(worker.held) <= depth:
                    worker.give(waiting.popleft())

    def _bury(self, worker: "_Worker", waiting: "deque[_Entry]") -> Iterator[tuple[Task, Crash]]:
        """A task gets a second try, since the worker may have been killed from outside."""
        self._workers.remove(worker)
        reason = worker.stop()
        if not worker.started:
            raise BenchError(f"a worker could not start: {reason}")
        if worker.held:
            worker.held[0].deaths += 1
            if worker.held[0].deaths > 1:
                yield worker.held.popleft().task, Crash(reason)
        waiting.extendleft(reversed(worker.held))


@dataclass
class _Entry:
    task: Any
    deaths: int = 0


class _Worker:
    def __init__(self) -> None:
        # A fork spares the worker every import, but would inherit the locks of other threads.
        forked = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if forked else "spawn")
        self.pipe, theirs = context.Pipe()
        self.held: deque[_Entry] = deque()
        self.started = False
        self._process = context.Process(target=_serve, args=(theirs, forked), daemon=True)
        self._process.start()
        theirs.close()

    def start(self, work: Callable[[Any], Any]) -> None:
        self.started = True
        self._send(work)

    def give(self, entry: _Entry) -> None:
        self.held.append(entry)
        self._send(entry.task)

    def stop(self) -> str:
        """End the process, and say how it had ended if it already had."""
        self.pipe.close()
        self._process.kill()
        self._process.join()
        code = self._process.exitcode or 0
        return f"its process ended with {f'signal {-code}' if code < 0 else f'status {code}'}"

    def _send(self, message: object) -> None:
        with suppress(OSError):  # A dead worker shows when its pipe is next read.
            self.pipe.send(message)


def _serve(pipe: Any, forked: bool) -> None:
    """Work until the pipe closes, which it also does when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if forked:
        _close_inherited_files(pipe.fileno())
    with suppress(EOFError, OSError):
        pipe.send(None)
        work = pipe.recv()
        while True:
            pipe.send(work(pipe.recv()))


def _close_inherited_files(kept: int) -> None:
    """The parent's ends of the pipes, and its lock on a folder, must close when it dies."""
    gc.freeze()  # Or a collected file object would close its number a second time.
    for number in map(int, os.listdir("/proc/self/fd")):
        if number > 2 and number != kept:
            with suppress(OSError):
                os.close(number)

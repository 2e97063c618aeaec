"""Runs many scenarios, side by side where they are simulated."""

import multiprocessing
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing.synchronize import Event
from pathlib import Path
from typing import Literal

from shiftbench.errors import BenchError
from shiftbench.hil.blocks import Block
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Skipped
from shiftbench.hil.nodes import Connect
from shiftbench.hil.result import Result, repeat_command
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.session import Session
from shiftbench.report.run_folder import record_run

_NOT_RUN = "not run, since the bench has failed"
_called_off: Event | None = None


@dataclass(frozen=True)
class Job:
    """One scenario to run. `connect` gives the controller, unless it is the simulated one."""

    name: str
    car: Car
    scenario: Scenario
    engine: str
    connect: Connect | None = None
    folder: Path | None = None
    recording: str | None = None


@dataclass(frozen=True)
class Outcome:
    """What a table or a CI server needs of one scenario. One that didn't run has no `command`."""

    name: str
    verdict: Literal["passed", "failed", "error", "skipped"]
    reasons: Sequence[str] = ()
    command: str = ""
    simulated_s: float = 0.0
    shifts: int = 0
    codes: Sequence[str] = ()
    took_s: float = 0.0
    skipped: Sequence[Skipped] = ()


def run_jobs(jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    """Yield each job's outcome as it ends."""
    if workers == 1 or len(jobs) < 2:
        yield from _one_by_one(jobs)
        return
    called_off = multiprocessing.Event()
    count = min(workers, len(jobs))
    with ProcessPoolExecutor(count, initializer=_start_worker, initargs=(called_off,)) as pool:
        # The longest go first, so that no worker is left with one at the end.
        by_length = sorted(jobs, key=lambda job: -job.scenario.duration_s)
        try:
            for future in as_completed([pool.submit(_run_job, job) for job in by_length]):
                yield future.result()
        except BrokenExecutor as error:
            raise BenchError("a worker process died; try again with --workers 1") from error
        finally:
            called_off.set()
            pool.shutdown(cancel_futures=True)


def _one_by_one(jobs: Sequence[Job]) -> Iterator[Outcome]:
    """A bench that can't even start one scenario isn't waited for again."""
    broken = False
    for job in jobs:
        outcome = Outcome(job.name, "error", [_NOT_RUN]) if broken else _run_job(job)
        broken = bool(job.connect) and outcome.verdict == "error" and not outcome.simulated_s
        yield outcome


def _run_job(job: Job) -> Outcome:
    """Run one scenario. A bench that fails gives an outcome too."""
    began_s = time.perf_counter()
    command = repeat_command(job.car, job.scenario)
    try:
        result = _result(job)
    except BenchError as error:
        return Outcome(job.name, "error", [str(error)], command)
    reasons = [f"{check.name}: {check.message}" for check in result.failures]
    return Outcome(
        job.name,
        "error" if result.problem else "failed" if reasons else "passed",
        [result.problem] if result.problem else reasons,
        command,
        result.duration_s,
        len(result.shifts),
        result.codes,
        time.perf_counter() - began_s,
        () if result.problem else result.skipped,
    )


def _result(job: Job) -> Result:
    def start() -> Session:
        controller = job.connect(job.car) if job.connect else None
        return Session(job.car, job.scenario, job.engine, controller, frames=bool(job.folder))

    if job.folder:
        return record_run(start, job.folder, [_stop_if_called_off], job.recording)
    with start() as session:
        try:
            drive(session, [_stop_if_called_off])
        except BenchError as error:
            return session.result(str(error))
    return session.result()


def _start_worker(called_off: Event) -> None:
    """Leave Ctrl-C to the parent, which calls the work off."""
    global _called_off
    _called_off = called_off
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _stop_if_called_off(_: Block) -> None:
    if _called_off is not None and _called_off.is_set():
        raise KeyboardInterrupt

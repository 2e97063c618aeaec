"""Drives a scenario and writes its run folder."""

import json
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from shiftbench.dbc.database import DBC_PATH
from shiftbench.errors import BenchError
from shiftbench.files.output import output_folder
from shiftbench.files.text import StrPath
from shiftbench.hil.blocks import Sink
from shiftbench.hil.learned import learned_json
from shiftbench.hil.output.streams import FrameWriter, SignalWriter
from shiftbench.hil.result import Result
from shiftbench.hil.runs import drive
from shiftbench.hil.session import Session
from shiftbench.report.run import RunReport


class StoppedRun(KeyboardInterrupt):
    """Ctrl-C ended a run early. `result` judges what ran, which has been written."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def folder_name(*names: str) -> str:
    """Join names from users' files into one that is safe for a folder."""
    return "-".join(re.sub(r"[^\w.-]+", "_", name).strip(".")[:60] or "_" for name in names)


def record_run(
    start: Callable[[], Session],
    folder: StrPath,
    sinks: Sequence[Sink] = (),
    recording: str | None = None,
) -> Result:
    """Check the folder, and only then `start` the session, which may open a bus.

    A run that is interrupted, or whose bench fails, keeps what it has recorded.
    """
    if recording:
        from shiftbench.logs import writing

        writing.check_available(recording)
    with output_folder(folder, "run") as staging:
        result, interrupted = _write_run(start, staging, sinks)
        if recording:
            writing.convert(staging / "can.log", staging / f"can.{recording}")
    if interrupted:
        raise StoppedRun(result)
    return result


def _write_run(
    start: Callable[[], Session], folder: Path, sinks: Sequence[Sink]
) -> tuple[Result, bool]:
    """Write a run's files into an empty folder, and say whether Ctrl-C cut it short."""
    stopped: BaseException | None = None
    with ExitStack() as stack:
        signals = stack.enter_context((folder / "signals.csv").open("wb"))
        frames = stack.enter_context((folder / "can.log").open("wb"))
        session = stack.enter_context(start())
        report = RunReport(session)
        try:
            drive(session, [SignalWriter(signals, session.car), FrameWriter(frames), *sinks])
        except (KeyboardInterrupt, BenchError) as error:
            if not session.ticks:
                raise
            stopped = error
    interrupted = isinstance(stopped, KeyboardInterrupt)
    result = session.result(None if stopped is None else str(stopped) or "interrupted")
    files = {
        "summary.json": json.dumps(result.summary(), indent=1) + "\n",
        "report.html": report.html(result),
    }
    if result.learned is not None:
        files["learned.json"] = learned_json(result.learned)
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    shutil.copyfile(DBC_PATH, folder / "bus.dbc")
    return result, interrupted

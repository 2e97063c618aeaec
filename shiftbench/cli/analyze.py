"""`shiftbench analyze`: bus health, signals and shifts from a recording."""

import argparse
import json
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from shiftbench.errors import InputError
from shiftbench.files.output import output_folder, write_atomic
from shiftbench.report.analysis import analysis_page
from shiftbench.studies.recordings.analysis import Analysis
from shiftbench.studies.recordings.exports import CsvExport, Export, MdfExport
from shiftbench.studies.recordings.sources import Decoded, Frames, open_log

_TIMING = (
    ("id", "ID", "{}"),
    ("frames", "frames", "{:,}"),
    ("rate_hz", "Hz", "{:.1f}"),
    ("jitter_ms", "jitter ms", "{:.2f}"),
    ("gaps", "gaps", "{:,}"),
)
_MESSAGES = (
    ("name", "message", "{}"),
    *_TIMING,
    ("counter_errors", "counter errors", "{:,}"),
    ("crc_errors", "CRC errors", "{:,}"),
    ("undecodable", "undecodable", "{:,}"),
)
_COLUMNS = (
    ("name", "signal", "{}"),
    ("unit", "unit", "{}"),
    ("samples", "samples", "{:,}"),
    ("rate_hz", "Hz", "{:.1f}"),
    ("lowest", "lowest", "{:.6g}"),
    ("highest", "highest", "{:.6g}"),
)
_SHIFTS = (
    ("time_s", "shift at s", "{:.2f}"),
    ("from", "from", "{}"),
    ("to", "to", "{}"),
    ("duration_s", "duration s", "{:.2f}"),
    ("inertia_phase_s", "inertia s", "{:.2f}"),
    ("torque_cut_nm", "cut Nm", "{:.0f}"),
    ("pedal_pct", "pedal %", "{:.0f}"),
    ("speed_kmh", "km/h", "{:.1f}"),
    ("flare_rpm", "flare rpm", "{:.0f}"),
    ("peak_jerk_m_s3", "jerk m/s3", "{:.1f}"),
)
_MOST_PRINTED_SHIFTS = 30
_MOST_PRINTED_NOTES = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("log", metavar="LOG", help="CAN frames, or a CSV or MF4 of decoded signals")
    parser.add_argument(
        "--dbc", metavar="FILE", action="append", help="a DBC, KCD, SYM or ARXML; may be repeated"
    )
    parser.add_argument(
        "--mapping", metavar="FILE", help="a mapping to that DBC or to the columns, for shifts"
    )
    parser.add_argument("--channel", metavar="NAME", help="read one channel of the recording only")
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="write report.html, summary.json and the signals here"
    )
    parser.add_argument(
        "--export",
        choices=("csv", "mf4", "none"),
        type=str.lower,
        help="how the signals are written (default: csv)",
    )


def run(args: argparse.Namespace) -> int:
    """Analyse the recording. What it shows about the bus doesn't change the exit status."""
    if args.export in ("csv", "mf4") and not args.output:
        raise InputError("--export needs a folder to write to; add -o DIR")
    source = open_log(args.log, args.mapping, args.dbc or [], args.channel, need_time=False)
    if not args.output:
        _print(Analysis(source))
        print("Add -o DIR for plots and exported signals.")
        return 0
    with output_folder(args.output, "analysis") as folder:
        analysis = _write(folder, source, args.export or "csv")
    _print(analysis)
    print(f"Open {Path(args.output, 'report.html')}")
    return 0


def _write(folder: Path, source: Frames | Decoded, kind: str) -> Analysis:
    with ExitStack() as stack:
        exports: list[Export] = []
        timed = isinstance(source, Decoded) or source.recording.timed
        if kind == "csv":
            exports.append(CsvExport(folder / "signals", timed))
        elif kind == "mf4":
            exports.append(stack.enter_context(closing(MdfExport(folder / "signals.mf4"))))
        analysis = Analysis(source, exports)
    write_atomic(folder / "summary.json", json.dumps(analysis.summary(), indent=2) + "\n")
    write_atomic(folder / "report.html", analysis_page(analysis))
    return analysis


def _print(analysis: Analysis) -> None:
    summary = analysis.summary()
    _print_table(_COLUMNS, summary.get("signals", []))
    if summary["messages"]:
        _print_table(_MESSAGES, summary["messages"])
    else:
        _print_table(_TIMING, summary["unknown_ids"])
    shifts = summary["shifts"]
    _print_table(_SHIFTS, shifts[:_MOST_PRINTED_SHIFTS])
    print(analysis.headline())
    if shifts:
        cut = f", the first {_MOST_PRINTED_SHIFTS} shown" if shifts[_MOST_PRINTED_SHIFTS:] else ""
        print(f"Shifts: {len(shifts)}{cut}")
    if any(row["protection_inferred"] for row in summary["messages"]):
        print("Note: counters and checksums that no mapping states are inferred from the frames")
    for note in summary["notes"][:_MOST_PRINTED_NOTES]:
        print(f"Note: {note}")
    if unshown := summary["notes"][_MOST_PRINTED_NOTES:]:
        print(f"Note: {len(unshown):,} more notes are in the report that -o DIR writes")


def _print_table(columns: Sequence[tuple[str, str, str]], rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    lines = [[title for _, title, _ in columns]]
    lines += [
        ["-" if r[key] is None else form.format(r[key]) for key, _, form in columns] for r in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")
    print()

"""The reports of `shiftbench analyze` and `shiftbench replay`."""

import math
from typing import Any

import numpy as np

from shiftbench.report.page import render
from shiftbench.studies.recordings.analysis import Analysis
from shiftbench.studies.recordings.inference import looks_like_protection
from shiftbench.studies.recordings.raster import TIME, Columns
from shiftbench.studies.recordings.replay import Replay
from shiftbench.studies.recordings.traces import MOST_POINTS, Trace

# Shared among all signals, so that the page stays small enough to open.
_PAGE_POINTS = 400_000
_FEWEST_POINTS = 60
_FIRST_PLOTS = 4
_SHIFT_PLOTS = (
    ("Gear", "TargetGear"),
    ("EngineSpeed", "Shaft1Speed", "Shaft2Speed"),
    ("EngineTorque", "DriverTorque"),
    ("VehicleSpeed",),
    ("Pedal",),
)


def analysis_page(analysis: Analysis) -> str:
    """Return the page as HTML."""
    traces = [
        (stream, trace)
        for stream in analysis.streams
        for trace in stream.traces
        if len(trace.values)
    ]
    _fit([trace for _, trace in traces])
    signals = [_signal(stream.name, trace) for stream, trace in traces]
    measured = [i for i, (_, t) in enumerate(traces) if not looks_like_protection(t.signal)]
    liveliest = sorted(measured, key=lambda i: -len(np.unique(traces[i][1].values)))
    known = {name: trace for name, trace in analysis.shift_traces.items() if len(trace.values)}
    shift_plots = [[_signal("", known[n]) for n in names if n in known] for names in _SHIFT_PLOTS]
    return render(
        "analysis.html",
        summary=analysis.summary(),
        headline=analysis.headline(),
        signals=signals,
        first_plots=liveliest[:_FIRST_PLOTS],
        close_ups=[_close_up(rows) for rows in analysis.close_ups],
        shift_plots=[plot for plot in shift_plots if plot] if "Gear" in known else [],
    )


def replay_page(replay: Replay) -> str:
    """Return the page as HTML, with a plot of each output that differs."""
    summary = replay.summary()
    by_name = {comparison.binding.ours.name: comparison for comparison in replay.comparisons}
    plots = [
        [
            _signal(row["signal"], by_name[row["signal"]].recorded) | {"name": "recorded"},
            _signal(row["signal"], by_name[row["signal"]].replayed) | {"name": "replayed"},
        ]
        for row in summary["differences"]
    ]
    return render("replay.html", summary=summary, plots=plots)


def _close_up(rows: Columns) -> dict[str, list[float | None]]:
    names = (TIME, *(name for plot in _SHIFT_PLOTS for name in plot))
    return {
        name: [None if math.isnan(value) else round(value, 2) for value in rows[name].tolist()]
        for name in names
    }


def _fit(traces: list[Trace]) -> None:
    most = MOST_POINTS
    while most > _FEWEST_POINTS and sum(len(trace.values) for trace in traces) > _PAGE_POINTS:
        most //= 2
        for trace in traces:
            trace.thin(most)


def _signal(message: str, trace: Trace) -> dict[str, Any]:
    signal = trace.signal
    return {
        "message": message,
        "name": signal.name,
        "unit": signal.unit,
        "thinned": trace.thinned,
        "times": np.round(trace.times_s, 4).tolist(),
        "values": [float(f"{value:.10g}") for value in trace.values.tolist()],
        "choices": {
            f"{raw * signal.scale + signal.offset:.10g}": name
            for raw, name in signal.choices.items()
        },
    }

"""The folder that `shiftbench fit` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.calibration.json_file import json_text
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.files.output import write_atomic
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.report.page import render
from shiftbench.studies.fit.drives import MARGIN_S, MEASURED, Drive
from shiftbench.studies.fit.estimates import Value
from shiftbench.studies.fit.fitting import Twin
from shiftbench.studies.fit.judging import overlays, unfitted_pulls
from shiftbench.studies.recordings.raster import TIME, Columns

PAGE = "report.html"
_PLOTTED = (TIME, "EngineSpeed", "EngineTorque", "VehicleSpeed")


def write_twin(folder: Path, twin: Twin, notes: Sequence[str], engine: str) -> None:
    """Write the design, the calibration and the report."""
    write_atomic(folder / "design.toml", twin.text)
    write_atomic(folder / "calibration.json", json_text(twin.car.calibration, twin.car.name))
    shifts, pulls = overlays(twin, engine), unfitted_pulls(twin, engine)
    plots = [
        _plot(
            f"{each.real.from_gear} → {each.real.to_gear}",
            each.drive,
            each.rows,
            each.real.time_s - MARGIN_S,
            each.real.end_s + MARGIN_S,
        )
        for each in shifts
    ]
    plots += [_plot("Full pedal", p.drive, p.twin, p.time_s, p.time_s + p.real_s) for p in pulls]
    page = render(
        "fit.html",
        twin=twin,
        logs=[_log(drive) for drive in twin.drives],
        notes=notes,
        shifts=shifts,
        pulls=pulls,
        plots=plots,
        curves=[_curves(Powertrain.of(car.design)) for car in (twin.rough, twin.car)],
        spelt=spelt,
        short=lambda name: Path(name).name,
    )
    write_atomic(folder / PAGE, page)


def spelt(value: Value) -> str:
    """Give a fitted value with its uncertainty."""
    if value.error is None:
        return f"{value.remark} {value.fitted:g}"
    return f"{value.fitted:g} ± {value.error:g}"


def _log(drive: Drive) -> dict[str, Any]:
    return {
        "name": drive.name,
        "duration_s": len(drive.free) * TICK_S,
        "fitted_s": np.count_nonzero(drive.free * drive.locked) * TICK_S,
        "rate_hz": drive.rate_hz,
        "shifts": len(drive.shifts),
        "held": len(drive.held),
        "lacks": [name for name in MEASURED if not drive.has(name)],
    }


def _plot(what: str, drive: Drive, twin: Columns, from_s: float, to_s: float) -> dict[str, Any]:
    def series(rows: Columns) -> dict[str, list[float | None]]:
        near = (rows[TIME] >= from_s) & (rows[TIME] <= to_s)
        values = {name: rows[name][near].round(2).tolist() for name in _PLOTTED}
        return {name: [v if v == v else None for v in each] for name, each in values.items()}

    title = f"{what} in {Path(drive.name).name}"
    return {"title": title, "real": series(drive.rows), "twin": series(twin)}


def _curves(train: Powertrain) -> dict[str, list[float]]:
    speeds_rpm = np.linspace(train.idle_rpm, train.source.max_rpm, 120)
    pedals, loads = zip((0.0, 0.0), *train.source.pedal_map, (100.0, 100.0), strict=True)
    return {
        "speed": speeds_rpm.round().tolist(),
        "full": train.full_load_nm(speeds_rpm).round(1).tolist(),
        "drag": (-train.drag_nm(speeds_rpm)).round(1).tolist(),
        "pedal": list(pedals),
        "load": list(loads),
    }

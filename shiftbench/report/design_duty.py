"""The diagrams of a duty: its load spectra."""

import numpy as np

from shiftbench.design.layout import layout
from shiftbench.design.ratings.sheet import gear_name
from shiftbench.design.schema import Design
from shiftbench.report.design_plots import Diagram, line
from shiftbench.studies.duty.spectrum import OUTPUT, Level, Spectrum

_TURNS = "turns at this torque or more"


def duty_diagrams(design: Design, spectrum: Spectrum) -> list[Diagram]:
    """Return the cumulative spectra, with the coast side below zero, and the time at each speed."""
    gears = {gear_name(gear): spectrum.levels(gear) for gear in layout(design).gears}
    gears = {name: levels for name, levels in gears.items() if levels}
    speeds = []
    for name, levels in gears.items():
        ranked = sorted(levels, key=lambda level: -level.speed_rpm)
        hours = np.cumsum([level.turns / level.speed_rpm / 60 for level in ranked])
        speeds.append(line(name, hours, [level.speed_rpm for level in ranked]))
    return [
        _torques("Torque in each gear", "input torque, Nm", gears),
        Diagram(
            "Speed in each gear",
            "hours at this speed or more",
            "input speed, rpm",
            speeds,
            {"yaxis": {"rangemode": "tozero"}},
        ),
        _torques("Torque into the final drive", "Nm", {"final drive": spectrum.levels(OUTPUT)}),
    ]


def _torques(title: str, y_title: str, trains: dict[str, list[Level]]) -> Diagram:
    traces = []
    for name, levels in trains.items():
        drive = sorted((each for each in levels if each.torque_nm >= 0), key=lambda e: -e.torque_nm)
        coast = sorted((each for each in levels if each.torque_nm < 0), key=lambda e: e.torque_nm)
        # One line runs out along the drive side, and back along the coast side.
        out, back = (np.cumsum([each.turns for each in side]) for side in (drive, coast))
        torques_nm = [each.torque_nm for each in (*drive, *reversed(coast))]
        traces.append(line(name, np.r_[out, back[::-1]], torques_nm))
    return Diagram(title, _TURNS, y_title, traces, {"xaxis": {"type": "log"}})

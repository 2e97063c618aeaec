"""The diagrams of the design report, as Plotly traces and layouts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shiftbench.design.cam import cam_turn
from shiftbench.design.elements.geometry import MeshError, Pair
from shiftbench.design.elements.outline import in_mesh
from shiftbench.design.layout import missing_sections
from shiftbench.design.parts import Cam
from shiftbench.design.performance import Performance
from shiftbench.design.ratings.sheet import figure, gear_name, trains
from shiftbench.design.schema import Design
from shiftbench.design.shaft_loads import LoadCase, load_cases
from shiftbench.design.stages import fits, pairs

_GRADES_PCT = (0, 10, 20, 30)
_GUIDE = {"color": "#8a94a0", "width": 1, "dash": "dot"}
_SPEED, _ANGLE = "road speed, km/h", "cam angle, °"


@dataclass(frozen=True)
class Diagram:
    """One plot. Names from the design stand only in `title`, which the page escapes."""

    title: str
    x_title: str
    y_title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)


def diagrams(design: Design) -> dict[str, list[Diagram]]:
    """Return the diagrams that the design has data for, by heading."""
    groups = {
        "Vehicle": [] if missing_sections(design) else list(_vehicle(Performance(design))),
        "Teeth in mesh": list(_meshes(design)),
        "Shaft moments": [
            _moments(name, case)
            for name, shaft in design.shafts.items()
            for case in load_cases(design, shaft)
        ],
        "Cam": list(_cam(design.cam)) if design.cam else [],
    }
    return {heading: group for heading, group in groups.items() if group}


def line(name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> dict[str, Any]:
    """Return a trace."""
    x_values, y_values = (np.round(np.asarray(v, dtype=float), 4).tolist() for v in (x, y))
    return {"name": name, "x": x_values, "y": y_values, "mode": "lines", **style}


def _vehicle(car: Performance) -> Iterator[Diagram]:
    gears = car.gearbox.forward_gears
    end_kmh = 1.15 * max(*map(car.top_speed_kmh, gears), 10)
    traction, speeds = [], []
    for gear in gears:
        speed_kmh = car.speeds_kmh(gear)[::20]
        force_n = car.traction_n(gear, speed_kmh)
        traction.append(line(gear_name(gear), speed_kmh[force_n > 0], force_n[force_n > 0]))
        ends = speed_kmh[[0, -1]]
        speeds.append(line(gear_name(gear), ends, ends * car.gearbox.input_rpm(gear, 1)))
    road_kmh, notes = np.linspace(0, end_kmh, 60), []
    for grade in _GRADES_PCT:
        force_n = car.resistance_n(road_kmh, grade)
        style = {"line": _GUIDE, "legendgroup": "road", "showlegend": grade == 0}
        traction.append(line("road load", road_kmh, force_n, **style))
        notes.append({"x": 0.95 * end_kmh, "y": force_n[-3], "text": f"{grade} %"})
    limit = {"color": "#1c2530", "width": 1, "dash": "dash"}
    traction.append(line("adhesion", [0, end_kmh], [car.adhesion_n] * 2, line=limit))
    axis = {"xaxis": {"range": [0, end_kmh]}, "yaxis": {"rangemode": "tozero"}}
    labels = [note | {"showarrow": False, "yshift": 7} for note in notes]
    yield Diagram("Traction", _SPEED, "force, N", traction, axis | {"annotations": labels})
    yield Diagram("Speeds", _SPEED, "input speed, rpm", speeds, axis)


def _meshes(design: Design) -> Iterator[Diagram]:
    for named in trains(design):
        with suppress(MeshError):  # Such a train is a finding, and has no picture.
            geometry, housing_mm = pairs(named.train), named.train.centre_distance_mm
            for index, pair in enumerate(geometry):
                yield _mesh(named.mesh_name(index), pair)
            if len(geometry) == 1 and housing_mm and not fits(geometry[0], housing_mm):
                built = replace(geometry[0], centre_distance_mm=housing_mm)
                yield _mesh(f"{named.name} as built", built)


def _mesh(name: str, pair: Pair) -> Diagram:
    driver, driven = in_mesh(pair, teeth=min(7, pair.pinion_first[0].teeth))
    along = np.exp(1j * pair.working_angle)
    ends = [w.tip_roll_mm - w.base_mm / 2 * np.tan(pair.working_angle) for w in pair.wheels]
    path = along * np.array([ends[0], -ends[1]])
    traces = [
        line("driving", driver.real, driver.imag),
        line("driven", driven.real, driven.imag),
        line("path of contact", path.real, path.imag, line={"color": "#1c2530", "width": 1}),
    ]
    half_mm = 6.5 * pair.rack.module_mm
    layout = {
        "xaxis": {"range": [-half_mm, half_mm], "zeroline": False},
        "yaxis": {"range": [-half_mm / 3, half_mm / 3], "zeroline": False, "scaleanchor": "x"},
        "height": 290,
    }
    teeth = f"{pair.driver.teeth}/{pair.driven.teeth} teeth"
    title = f"{name}: {teeth} at {figure(pair.centre_distance_mm)} mm"
    return Diagram(title, "mm", "mm", traces, layout)


def _moments(name: str, case: LoadCase) -> Diagram:
    places = [*case.beam.supports_mm, *(load.at_mm for load in case.beam.loads)]
    at_mm = np.union1d(np.linspace(min(places), max(places), 60), places)
    moments = np.array([case.beam.moments_nm(x) for x in at_mm]).ravel()
    x = np.repeat(at_mm, 2)
    traces = [
        line("radial plane", x, moments.real),
        line("tangential plane", x, moments.imag),
        line("resultant", x, abs(moments)),
        line("supports", case.beam.supports_mm, [0, 0], mode="markers"),
    ]
    traces[-1]["marker"] = {"symbol": "triangle-up", "size": 12, "color": "#1c2530"}
    title = f"Shaft {name} in {gear_name(case.gear)}, carrying {figure(case.torque_nm)} Nm"
    return Diagram(title, "position, mm", "bending moment, Nm", traces)


def _cam(cam: Cam) -> Iterator[Diagram]:
    turn = cam_turn(cam)
    lifted = np.flatnonzero(abs(turn.angle_deg - 180) <= sum(cam.segments_deg) + 10)[::2]
    angle = turn.angle_deg[lifted]
    for title, unit, values in (
        ("Lift", "mm", turn.lift_mm),
        ("Velocity", "mm/rad", turn.velocity_mm_rad),
        ("Acceleration", "mm/rad²", turn.acceleration_mm_rad2),
    ):
        yield Diagram(title, _ANGLE, unit, [line(title, angle, values[lifted])])
    speeds = (0, cam.speed_rpm / 2, cam.speed_rpm)
    forces = {f"{figure(rpm)} rpm": turn.force_n(rpm) for rpm in speeds}
    traces = [line(name, angle, force[lifted]) for name, force in forces.items()]
    yield Diagram("Follower force", _ANGLE, "N", traces)
    traces = [line(name, angle, turn.pressure_mpa(f)[lifted]) for name, f in forces.items()]
    yield Diagram("Hertz pressure in running", _ANGLE, "MPa", traces)
    # A flat follower touches off its centre line, by the lift's derivative.
    support = cam.base_radius_mm + turn.lift_mm + 1j * turn.velocity_mm_rad
    contour = (support * np.exp(1j * np.radians(turn.angle_deg - 90)))[::5]
    base = cam.base_radius_mm * np.exp(1j * np.linspace(0, 2 * np.pi, 121))
    traces = [line("cam", contour.real, contour.imag)]
    traces.append(line("base circle", base.real, base.imag, line=_GUIDE))
    yield Diagram("Contour", "mm", "mm", traces, {"yaxis": {"scaleanchor": "x"}})

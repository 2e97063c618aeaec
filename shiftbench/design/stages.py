"""Turns the trains of a design file into wheels in mesh, under their rated load."""

from dataclasses import dataclass, replace
from math import pi, radians

import numpy as np

from shiftbench.design.elements.geometry import (
    MeshError,
    Pair,
    Rack,
    Wheel,
    shortened,
    tight_distance_mm,
)
from shiftbench.design.elements.mesh import Mesh, of_wheel
from shiftbench.design.elements.tooth_form import tooth_form
from shiftbench.design.gearbox import Train
from shiftbench.design.schema import Design

_USUAL_WIDTH_MODULES = 10
# How far, in modules, a centre distance may lie below and above the one without backlash.
_TIGHT, _LOOSE = 0.01, 0.1
_CONTACT_RATIOS = (0.1, 3.5)
_CRAWLING = 0.01


@dataclass(frozen=True)
class Drive:
    """The torque and the speed at the input of a train."""

    torque_nm: float
    speed_rpm: float

    def after(self, ratio: float) -> "Drive":
        """Return the drive behind a ratio. Teeth are rated without credit for losses."""
        return Drive(self.torque_nm * abs(ratio), self.speed_rpm / abs(ratio))


def rated_drive(design: Design) -> Drive | None:
    """Return the load of `[rating]`, or else the highest torque and speed of engine or motor."""
    rating, torque, speed = design.rating, None, None
    if design.engine:
        torque, speed = max(design.engine.torque_nm), design.engine.max_rpm
    elif design.motor:
        torque, speed = design.motor.torque_nm, design.motor.max_rpm
    speed = rating.speed_rpm or speed
    if rating.power_kw and speed:
        torque = rating.power_kw * 30_000 / (pi * speed)
    torque = rating.torque_nm or torque
    return Drive(torque, speed) if torque and speed else None


def load_line(design: Design) -> tuple[tuple[float, float], ...]:
    """Return the full-load curve in shares of the rated drive; level if a torque is given."""
    drive, engine, motor = rated_drive(design), design.engine, design.motor
    if drive and engine:
        speeds = np.array([engine.idle_rpm, *(n for n in engine.speed_rpm if n > engine.idle_rpm)])
    elif drive and motor:
        speeds = np.r_[_CRAWLING * motor.base_rpm, np.geomspace(motor.base_rpm, motor.max_rpm, 12)]
    else:  # A machine with neither runs at its one speed.
        return ((1.0, 1.0),)
    speeds = np.r_[np.unique(speeds[speeds < drive.speed_rpm]), drive.speed_rpm]
    shares = np.ones_like(speeds)
    if not (design.rating.torque_nm or design.rating.power_kw):
        if engine:
            shares = np.interp(speeds, engine.speed_rpm, engine.torque_nm) / drive.torque_nm
        elif motor:
            shares = np.minimum(motor.base_rpm / speeds, 1)
    return tuple(zip((speeds / drive.speed_rpm).tolist(), shares.tolist(), strict=True))


def fits(pair: Pair, distance_mm: float) -> bool:
    """Tell whether a pair runs at a centre distance with no more than the usual backlash."""
    gap = (distance_mm - tight_distance_mm(*pair.wheels)) / pair.rack.module_mm
    return -_TIGHT <= gap <= _LOOSE


def pairs(train: Train) -> list[Pair]:
    """Return each mesh's geometry, or none without a module. Raises MeshError.

    A pair that does not fit the given centre distance is placed at its own.
    """
    if train.module_mm is None or not train.is_cylindrical:
        return []
    wheels = _wheels(train, train.module_mm)
    result = []
    for first, second in ((wheels[i], wheels[j]) for i, j in train.meshes):
        pair = Pair(first, second, tight_distance_mm(first, second))
        if len(wheels) == 2 and train.centre_distance_mm and fits(pair, train.centre_distance_mm):
            pair = replace(pair, centre_distance_mm=train.centre_distance_mm)
        ratio = pair.transverse_contact_ratio
        if not _CONTACT_RATIOS[0] < ratio < _CONTACT_RATIOS[1]:
            raise MeshError(f"a contact ratio of {ratio:.2f} is beyond what can be rated")
        for wheel in pair.wheels:  # Refuses here what the ratings could not take later.
            tooth_form(wheel)
            tooth_form(wheel, ratio)
        result.append(pair)
    return result


def loaded_meshes(design: Design, train: Train, drive: Drive) -> list[Mesh]:
    """Return each mesh under load. There are none if the geometry is unknown or impossible."""
    try:
        geometry = pairs(train) if train.width_mm else []
    except MeshError:
        return []
    idlers = {i for i, _ in train.meshes} & {j for _, j in train.meshes}
    meshes, line = [], load_line(design) if geometry else ()
    for pair, (i, j) in zip(geometry, train.meshes, strict=False):
        mesh = Mesh(pair, train, design.rating, drive.torque_nm, drive.speed_rpm)
        mesh = replace(mesh, indices=(i, j), idlers=(i in idlers, j in idlers), load_line=line)
        if design.oil:
            mesh = replace(mesh, viscosity_40c_mm2_s=design.oil.viscosity_40c_mm2_s)
        meshes.append(mesh)
        drive = drive.after(pair.driven.teeth / pair.driver.teeth)
    return meshes


def _wheels(train: Train, module_mm: float) -> list[Wheel]:
    angles = radians(train.pressure_angle_deg), radians(train.helix_deg)
    depths = train.rack_addendum, train.rack_dedendum, train.rack_root_radius
    rack = Rack(module_mm, *angles, *depths)
    widths = train.width_mm or (_USUAL_WIDTH_MODULES * module_mm,)
    wheels = [
        Wheel(rack, teeth, of_wheel(widths, i), of_wheel(train.profile_shift, i))
        for i, teeth in enumerate(train.wheels)
    ]
    for i, j in train.meshes if train.shorten_tips else ():
        wheels[i], wheels[j] = shortened(wheels[i], wheels[j]), shortened(wheels[j], wheels[i])
    return wheels

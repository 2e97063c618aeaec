"""The loads on a shaft in each gear whose wheel the design places on it."""

from cmath import rect
from dataclasses import dataclass
from math import radians

from shiftbench.design.arrangement import gear_key, numbered
from shiftbench.design.elements.beam import Beam, Load
from shiftbench.design.elements.load_factors import load_factors
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.parts import FINAL, Seat, Shaft
from shiftbench.design.schema import Design
from shiftbench.design.stages import Drive, loaded_meshes, rated_drive


@dataclass(frozen=True)
class LoadCase:
    """A shaft with one gear engaged at the rated torque. Its speed is the mean in service."""

    gear: int
    beam: Beam
    thrust_n: float
    torque_nm: float
    speed_rpm: float
    # The input's speed over the shaft's.
    ratio: float


def load_cases(design: Design, shaft: Shaft) -> list[LoadCase]:
    """Return a case for each gear in which all loaded wheels have a seat and rating data."""
    drive = rated_drive(design)
    if drive is None or not design.gears:
        return []
    cases = (load_case(design, shaft, number, drive) for number in numbered(design.gears))
    return [case for case in cases if case]


def load_case(
    design: Design, shaft: Shaft, number: int, drive: Drive, coasting: bool = False
) -> LoadCase | None:
    """Load a shaft in one gear. Coasting turns the tangential and the axial forces round."""
    key, rating = gear_key(number), design.rating
    gear = design.gears[key]
    final = None if gear.final_ratio else design.final_drive
    own = loaded_meshes(design, gear, drive) if key in shaft.wheels else []
    last = loaded_meshes(design, final, drive.after(gear.signed_ratio)) if final else []
    # Each loaded wheel: its seat's key, its train's meshes, and 0 if it drives or 1 if driven.
    if shaft.role == "input":
        wheels, ratio = [(key, own, 0)], 1.0
    elif shaft.role == "output":
        wheels, ratio = (
            [(key, own, 1), (FINAL, last, 0)][: 1 + (FINAL in shaft.wheels)],
            gear.signed_ratio,
        )
    else:
        wheels, ratio = [(FINAL, last, 1)], gear.signed_ratio * (final.signed_ratio if final else 1)
    if not all(meshes for _, meshes, _ in wheels):
        return None
    way = 1 if number > 0 or shaft.role == "input" else -1
    loads = [Load(load.at_mm, complex(load.radial_n, load.tangential_n)) for load in shaft.loads]
    thrust_n, flank = 0.0, -1 if coasting else 1
    for name, meshes, side in wheels:
        sense = flank * way * (1 if side == wheels[0][2] else -1)
        turned = flank * (way if name == FINAL else 1)
        load, axial_n = _wheel_load(shaft.wheels[name], meshes[-side], side, sense, turned)
        loads.append(load)
        thrust_n += axial_n
    torque_nm = drive.torque_nm * abs(ratio) * (1 if shaft.role == "input" else rating.efficiency)
    torque_nm *= rating.application_factor if rating.factored_shaft_loads else 1
    speed_rpm = (rating.mean_speed_rpm or drive.speed_rpm) / abs(ratio)
    return LoadCase(
        number, Beam(shaft.supports_mm, tuple(loads)), thrust_n, torque_nm, speed_rpm, abs(ratio)
    )


def _wheel_load(seat: Seat, mesh: Mesh, side: int, sense: int, turned: int) -> tuple[Load, float]:
    """`sense` is that of the torque on the shaft; `turned` is −1 if the wheel runs backwards."""
    torque_nm = mesh.torque_nm
    if mesh.rating.factored_shaft_loads:
        factors = load_factors(mesh)
        torque_nm *= factors.application * factors.dynamic
    tangential_n, radial_n, axial_n = mesh.pair.forces_n(torque_nm)
    axial_n *= seat.thrust * turned
    around = rect(1, radians(seat.mesh_angle_deg))
    couple = axial_n * mesh.pair.working_mm(mesh.pair.wheels[side]) / 2
    force = complex(radial_n, sense * tangential_n)
    return Load(seat.at_mm, force * around, couple * around), axial_n

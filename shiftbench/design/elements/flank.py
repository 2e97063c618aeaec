"""Pitting resistance by ISO 6336-2:2006 method B, with Z_β = 1/√cos β of its 2008 corrigendum."""

from dataclasses import dataclass
from math import cos, pi, sqrt, tan

from shiftbench.design.elements.geometry import Pair
from shiftbench.design.elements.load_factors import LoadFactors, contact_ratio_factor
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.root import LifeLine, load_cycles

STEEL_ELASTICITY = sqrt(206_000 / (2 * pi * (1 - 0.3**2)))  # Z_E


@dataclass(frozen=True)
class FlankRating:
    """`strength_mpa` is the stress at a safety of 1, and None if no material is given."""

    nominal_mpa: float
    stress_mpa: float
    strength_mpa: float | None
    line: LifeLine | None = None

    @property
    def safety(self) -> float | None:
        return None if self.strength_mpa is None else self.strength_mpa / self.stress_mpa


def zone_factor(pair: Pair) -> float:
    """Z_H."""
    rack = pair.rack
    return sqrt(2 * cos(rack.base_helix) / tan(pair.working_angle)) / cos(rack.transverse_angle)


def film_factors(mesh: Mesh, limit_mpa: float) -> tuple[float, float, float]:
    """Z_L, Z_v and Z_R, for the softer flank's σ_Hlim."""
    limit_mpa = min(max(limit_mpa, 850), 1200)
    c_l = 0.83 + 0.08 * (limit_mpa - 850) / 350
    c_v = c_l + 0.02
    lubricant = c_l + 4 * (1 - c_l) / (1.2 + 134 / mesh.viscosity_40c_mm2_s) ** 2
    velocity = c_v + 2 * (1 - c_v) / sqrt(0.8 + 32 / mesh.velocity_m_s)
    pair = mesh.pair
    curvature = sum(2 / (wheel.base_mm * tan(pair.working_angle)) for wheel in pair.wheels)
    relative_um = mesh.toothing.flank_roughness_um * (10 * curvature) ** (1 / 3)
    roughness = (3 / relative_um) ** (0.32 - 0.0002 * limit_mpa)
    return lubricant, velocity, mesh.toothing.flank_roughness_factor or roughness


def iso_flank(mesh: Mesh, factors: LoadFactors, side: int) -> FlankRating:
    """Rate one wheel of a mesh, for steel with Z_W = Z_X = 1 and no pitting allowed."""
    pair, given = mesh.pair, mesh.toothing
    curvature = sum(1 / wheel.reference_mm for wheel in pair.wheels)  # (u + 1) / (u·d₁)
    shape = zone_factor(pair) * contact_ratio_factor(pair) / sqrt(cos(pair.rack.helix))
    nominal = shape * STEEL_ELASTICITY * sqrt(mesh.force_n / pair.width_mm * curvature)
    stress = nominal * _single_contact_factor(pair, side) * sqrt(factors.flank)
    if not given.flank_limit_mpa:
        return FlankRating(nominal, stress, None)
    limits = [mesh.value(given.flank_limit_mpa, each) for each in (0, 1)]
    lubricant, velocity, roughness = film_factors(mesh, min(limits))
    endurance = limits[side] * lubricant * velocity * roughness
    line = LifeLine((1e5, 1.6 * limits[side]), (5e7, endurance))
    strength = line.strength_mpa(load_cycles(mesh, side))
    if given.flank_life_factor:
        strength = endurance * mesh.value(given.flank_life_factor, side)
    return FlankRating(nominal, stress, strength, line)


def _single_contact_factor(pair: Pair, side: int) -> float:
    """Z_B or Z_D: the stress at a wheel's inner point of single contact over the pitch point's."""
    line = pair.line_of_action_mm
    inner = min(pair.wheels[side].tip_roll_mm, line) - pair.rack.base_pitch_mm
    inner = max(inner, 0.01 * line)  # At the base circle itself the curvature is infinite.
    pitch = pair.wheels[side].base_mm / 2 * tan(pair.working_angle)
    spur = sqrt(pitch * (line - pitch) / (inner * (line - inner)))
    return max(spur - min(pair.overlap_ratio, 1) * (spur - 1), 1)

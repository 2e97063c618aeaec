"""The load factors of ISO 6336-1:2006 for case-hardened steel: K_V and K_α by method B, K_β by C.

Deviations are the tolerances of ISO 1328-1:1995 for the accuracy grade, in µm.
"""

from dataclasses import dataclass
from math import cos, degrees, hypot, pi, sin, sqrt

from shiftbench.design.elements.geometry import Pair, Wheel
from shiftbench.design.elements.mesh import Mesh

_STEEL_KG_MM3 = 7.83e-6
RESONANCE = (0.85, 1.15)


@dataclass(frozen=True)
class LoadFactors:
    """K_A, K_V, K_Hβ, K_Fβ, K_Hα and K_Fα, with the speed over that of resonance."""

    application: float
    dynamic: float
    flank_face: float
    root_face: float
    flank_transverse: float
    root_transverse: float
    resonance_ratio: float

    @property
    def root(self) -> float:
        return self.application * self.dynamic * self.root_face * self.root_transverse

    @property
    def flank(self) -> float:
        return self.application * self.dynamic * self.flank_face * self.flank_transverse


def load_factors(mesh: Mesh) -> LoadFactors:
    """Compute each factor that the design does not give."""
    pair, given, application = mesh.pair, mesh.toothing, mesh.rating.application_factor
    load_n_mm = application * mesh.force_n / pair.width_mm
    single, meshing = stiffness(mesh)
    resonance = _resonance_ratio(mesh, meshing)
    dynamic = given.dynamic_factor or _dynamic(mesh, single, load_n_mm, resonance)
    load_n_mm *= dynamic
    face = given.flank_face_load_factor or _face(mesh, 0.85 * meshing, load_n_mm)
    root_face = given.root_face_load_factor or _root_face(pair, face)
    if given.transverse_load_factor:
        flank = root = given.transverse_load_factor
    else:
        flank, root = _transverse(mesh, meshing, load_n_mm * face)
    return LoadFactors(application, dynamic, face, root_face, flank, root, resonance)


def stiffness(mesh: Mesh) -> tuple[float, float]:
    """Return c′ and c_γα in N/(mm·µm)."""
    pair, rack = mesh.pair, mesh.pair.rack
    (z1, x1), (z2, x2) = ((wheel.virtual_teeth, wheel.shift) for wheel in pair.pinion_first)
    pinion = 0.15551 / z1 - 0.00635 * x1 - 0.11654 * x1 / z1 + 0.00529 * x1**2
    wheel = 0.25791 / z2 - 0.00193 * x2 - 0.24188 * x2 / z2 + 0.00182 * x2**2
    # The regression holds for usual shifts; beyond them, stay within what a tooth can be.
    theoretical = 1 / max(0.04723 + pinion + wheel, 0.04)
    profile = (1 + 0.5 * (1.2 - rack.dedendum)) * (1 - 0.02 * (20 - degrees(rack.pressure_angle)))
    single = theoretical * 0.8 * mesh.toothing.blank_factor * profile * cos(rack.helix)
    load_n_mm = mesh.rating.application_factor * mesh.force_n / pair.width_mm
    single *= min(load_n_mm / 100, 1) ** 0.25
    return single, single * (0.75 * pair.transverse_contact_ratio + 0.25)


def contact_ratio_factor(pair: Pair) -> float:
    """Z_ε."""
    transverse, overlap = pair.transverse_contact_ratio, min(pair.overlap_ratio, 1)
    return sqrt((4 - transverse) / 3 * (1 - overlap) + overlap / transverse)


def _grade_step(mesh: Mesh) -> float:
    return sqrt(2) ** (mesh.toothing.accuracy_grade - 5)


def _run_in(deviation_um: float) -> float:
    return deviation_um - min(0.075 * deviation_um, 3)


def _pitch_deviation_um(mesh: Mesh) -> float:
    """f_pb of the larger wheel."""
    rack, diameter = mesh.pair.rack, mesh.pair.pinion_first[1].reference_mm
    single_pitch = (0.3 * (rack.module_mm + 0.4 * sqrt(diameter)) + 4) * _grade_step(mesh)
    return single_pitch * cos(rack.transverse_angle)


def _form_deviation_um(mesh: Mesh) -> float:
    """f_fα of the larger wheel."""
    rack, diameter = mesh.pair.rack, mesh.pair.pinion_first[1].reference_mm
    return (2.5 * sqrt(rack.module_mm) + 0.17 * sqrt(diameter) + 0.5) * _grade_step(mesh)


def _resonance_ratio(mesh: Mesh, meshing: float) -> float:
    def mass_kg_mm(wheel: Wheel, side: int) -> float:
        mean = (wheel.tip_mm + wheel.root_mm) / 2
        bore = min(mesh.value(mesh.toothing.bore_mm, side), wheel.root_mm)
        return pi / 8 * _STEEL_KG_MM3 * (mean**4 - bore**4) / wheel.base_mm**2

    reduced = 1 / sum(1 / mass_kg_mm(wheel, side) for side, wheel in enumerate(mesh.pair.wheels))
    return mesh.speed_rpm * pi * mesh.pair.driver.teeth / (30_000 * sqrt(meshing / reduced))


def _dynamic(mesh: Mesh, single: float, load_n_mm: float, resonance: float) -> float:
    """K_V with B_k = 1, which takes no credit for tip relief."""
    total = mesh.pair.total_contact_ratio
    pitch = single * _run_in(_pitch_deviation_um(mesh)) / load_n_mm
    form = single * _run_in(_form_deviation_um(mesh)) / load_n_mm
    if total <= 2:
        c2, c3, c4, c6 = 0.34, 0.23, 0.90, 0.47
    else:
        c2, c3, c6 = 0.57 / (total - 0.3), 0.096 / (total - 1.56), 0.12 / (total - 1.74)
        c4 = max(0.57 - 0.05 * total, 0) / (total - 1.44)
    c7 = 0.125 * sin(pi * (min(max(total, 1.5), 2.5) - 2)) + 0.875
    if resonance <= 0.5 + 0.35 * sqrt(min(load_n_mm / 100, 1)):
        return 1 + resonance * (0.32 * pitch + c2 * form + c3)
    at_resonance = 1 + 0.32 * pitch + c2 * form + c4
    supercritical = 0.47 * pitch + c6 * form + c7
    share = min(max((1.5 - resonance) / (1.5 - RESONANCE[1]), 0), 1)
    return supercritical + share * (at_resonance - supercritical)


def _face(mesh: Mesh, stiffness_n_mm_um: float, load_n_mm: float) -> float:
    """K_Hβ for a pinion midway between its bearings, without helix correction."""
    pair = mesh.pair
    slopes_um = [
        (0.07 * sqrt(wheel.reference_mm) + 0.45 * sqrt(wheel.width_mm) + 3) * _grade_step(mesh)
        for wheel in pair.wheels
    ]
    deflection_um = 0.023 * load_n_mm * (pair.width_mm / pair.pinion_first[0].reference_mm) ** 2
    misalignment_um = max(1.33 * deflection_um + hypot(*slopes_um), 0.005 * load_n_mm)
    misalignment_um -= min(0.15 * misalignment_um, 6)
    excess = misalignment_um * stiffness_n_mm_um / (2 * load_n_mm)
    return 1 + excess if excess < 1 else 2 * sqrt(excess)


def _root_face(pair: Pair, flank_face: float) -> float:
    ratio = max(min(2 * w.width_mm / (w.tip_mm - w.root_mm) for w in pair.wheels), 3)
    return float(flank_face ** (ratio**2 / (1 + ratio + ratio**2)))


def _transverse(mesh: Mesh, meshing: float, load_n_mm: float) -> tuple[float, float]:
    """K_Hα and K_Fα. The form deviation takes the pitch deviation's place if it is larger."""
    total, transverse = mesh.pair.total_contact_ratio, mesh.pair.transverse_contact_ratio
    deviation_um = max(_pitch_deviation_um(mesh), _form_deviation_um(mesh))
    error = meshing * _run_in(deviation_um) / load_n_mm
    if total <= 2:
        factor = total / 2 * (0.9 + 0.4 * error)
    else:
        factor = 0.9 + 0.4 * sqrt(2 * (total - 1) / total) * error
    flank = min(factor, total / (transverse * contact_ratio_factor(mesh.pair) ** 2))
    root = min(factor, total / (0.25 * transverse + 0.75))
    return max(flank, 1), max(root, 1)

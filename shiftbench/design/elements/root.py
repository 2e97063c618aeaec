"""Tooth root strength: ISO 6336-3:2006 method B, and the simpler check of the textbooks."""

from dataclasses import dataclass
from math import cos, degrees, log, sqrt

from shiftbench.design.elements.load_factors import LoadFactors, load_factors
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.tooth_form import tooth_form

# DIN 780, the preferred series 1.
STANDARD_MODULES_MM = (
    *(0.1, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    *(1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 60),
)
_SIZING_FORM_FACTOR = 2.2  # Customary while the profile shift is still to be chosen.
_REVERSED_BENDING = 0.7
_SLIP_LAYER_MM = 0.003
LONGEST_CYCLES, LONGEST_SHARE = 1e10, 0.85
# In tooth depths. Below the first a rim cracks through; above the second it is as good as solid.
THINNEST_RIM, _SOLID_RIM = 0.5, 1.2


@dataclass(frozen=True)
class LifeLine:
    """An S-N line through two (cycles, stress) points. It falls 15 % more by 10¹⁰ cycles."""

    static: tuple[float, float]
    endurance: tuple[float, float]

    def strength_mpa(self, cycles: float | None) -> float:
        """Return the stress that lasts so many cycles, or with None the endurance limit."""
        if cycles is None:
            return self.endurance[1]
        points = self.static, self.endurance, (LONGEST_CYCLES, LONGEST_SHARE * self.endurance[1])
        (n0, s0), (n1, s1) = points[:2] if cycles < self.endurance[0] else points[1:]
        share = min(max(log(cycles / n0) / log(n1 / n0), 0), 1)
        return float(s0 * (s1 / s0) ** share)


@dataclass(frozen=True)
class RootRating:
    """`strength_mpa` is the stress at a safety of 1, and None if no material is given."""

    form_factor: float
    stress_correction: float
    stress_mpa: float
    strength_mpa: float | None
    line: LifeLine | None = None

    @property
    def safety(self) -> float | None:
        return None if self.strength_mpa is None else self.strength_mpa / self.stress_mpa


def load_cycles(mesh: Mesh, side: int) -> float | None:
    """Return a wheel's turns in the required life, if there is one."""
    return None if mesh.rating.life_h is None else 60 * mesh.rating.life_h * mesh.wheel_rpm(side)


def surface_factor(roughness_um: float) -> float:
    """Y_RrelT."""
    return float(1.674 - 0.529 * (roughness_um + 1) ** 0.1)


def rim_factor(mesh: Mesh, side: int) -> float:
    """Y_B. A rim that is too thin for the formula is taken as the thinnest that it covers."""
    rim = max(mesh.rim_depths(side), THINNEST_RIM)
    return 1.0 if rim >= _SOLID_RIM else 1.6 * log(2.242 / rim)


def iso_root(mesh: Mesh, factors: LoadFactors, side: int) -> RootRating:
    """Rate one wheel of a mesh by method B, for case-hardened steel."""
    pair, given, module = mesh.pair, mesh.toothing, mesh.pair.rack.module_mm
    wheel = pair.wheels[side]
    form = tooth_form(wheel, pair.transverse_contact_ratio)
    width_mm = min(wheel.width_mm, pair.width_mm + 2 * module)
    helix = 1 - min(pair.overlap_ratio, 1) * min(degrees(pair.rack.helix), 30) / 120
    nominal = mesh.force_n / (width_mm * module) * form.form_factor * form.stress_correction * helix
    nominal *= rim_factor(mesh, side)
    strength = line = None
    if given.root_limit_mpa:
        limit = 2 * mesh.value(given.root_limit_mpa, side)
        limit *= _REVERSED_BENDING if mesh.idlers[side] else 1
        size = min(max(1.05 - 0.01 * module, 0.8), 1)
        notch = _notch_support(form.notch) / _notch_support(2.5)
        endurance = limit * notch * surface_factor(given.root_roughness_um) * size
        line = LifeLine(
            (1e3, limit * 2.5 * (0.44 * form.stress_correction + 0.12)), (3e6, endurance)
        )
        if given.root_life_factor:
            strength = endurance * mesh.value(given.root_life_factor, side)
        else:
            strength = line.strength_mpa(load_cycles(mesh, side))
    return RootRating(
        form.form_factor, form.stress_correction, nominal * factors.root, strength, line
    )


def simple_root(mesh: Mesh, side: int, resonating: bool = False) -> RootRating:
    """σ_F = F_tw / (b·m) · Y_Fa · Y_ε · K, with the load at the tip and Y_ε = 1 / ε_α."""
    pair, given = mesh.pair, mesh.toothing
    wheel = pair.wheels[side]
    if given.simple_form_factor:
        form = mesh.value(given.simple_form_factor, side)
    else:
        form = tooth_form(wheel).form_factor
    contact = given.simple_contact_factor or min(1 / pair.transverse_contact_ratio, 1)
    nominal = pair.forces_n(mesh.torque_nm)[0] / (wheel.width_mm * pair.rack.module_mm)
    strength = None
    if given.root_limit_mpa:
        strength = mesh.value(given.root_limit_mpa, side)
        strength *= mesh.value(given.simple_strength_factor, side)
    nominal *= rim_factor(mesh, side)
    if resonating and not given.dynamic_factor:  # Too large there to be left out.
        nominal *= load_factors(mesh).dynamic
    return RootRating(form, 1, nominal * form * contact * _simple_load_factor(mesh), strength)


def least_module_mm(mesh: Mesh) -> float | None:
    """Return the module at which the simple check is just met, for a first sizing."""
    given, wheel = mesh.toothing, mesh.pair.driver
    if not given.root_limit_mpa:
        return None
    allowed = min(given.root_limit_mpa) / mesh.rating.min_root_safety
    form = max(given.simple_form_factor or (_SIZING_FORM_FACTOR,))
    width = given.sizing_width_to_module or mesh.pair.width_mm / wheel.rack.module_mm
    load = 2000 * mesh.torque_nm * cos(wheel.rack.helix) * form * _simple_load_factor(mesh)
    return float((load / (wheel.teeth * width * allowed)) ** (1 / 3))


def standard_module_mm(least_mm: float) -> float | None:
    """Return the next module of DIN 780 series 1, if the series reaches so far."""
    return next((module for module in STANDARD_MODULES_MM if module >= least_mm), None)


def _notch_support(notch: float) -> float:
    return 1 + sqrt(_SLIP_LAYER_MM * (1 + 2 * notch) / 5)


def _simple_load_factor(mesh: Mesh) -> float:
    """The simple check computes no load factor: it takes those that the design gives."""
    given = mesh.toothing
    sharing = (given.root_face_load_factor or 1) * (given.transverse_load_factor or 1)
    return mesh.rating.application_factor * (given.dynamic_factor or 1) * sharing

"""Where a mesh lies outside the range of ISO 6336, so that no stress of it can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass

from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.root import THINNEST_RIM
from shiftbench.design.schema import Design

_HELIX_DEG = 30.0
_PRESSURE_ANGLE_DEG = (15.0, 25.0)
_CONTACT_RATIO = (1.0, 2.5)
_LEAST_LOAD_N_MM = 50.0


@dataclass(frozen=True)
class Excess:
    """A value beyond the method's range. `mend` says what would bring it back."""

    quantity: str
    value: float
    unit: str
    limit: float
    mend: str


def beyond_the_method(design: Design, key: str, mesh: Mesh) -> list[Excess]:
    """Check a mesh of the train whose wheels sit under `key` on the shafts."""
    return [*_shape(mesh), *_load(mesh), *_overhang(design, key, mesh)]


def _shape(mesh: Mesh) -> Iterator[Excess]:
    given, ratio = mesh.toothing, mesh.pair.transverse_contact_ratio
    for quantity, value, unit, (low, high), key in (
        ("helix angle", given.helix_deg, "deg", (0, _HELIX_DEG), "helix_deg"),
        ("pressure angle", given.pressure_angle_deg, "deg", _PRESSURE_ANGLE_DEG, "the rack"),
        ("transverse contact ratio", ratio, "", _CONTACT_RATIO, "the rack or profile_shift"),
    ):
        if not low <= value <= high:
            yield Excess(quantity, value, unit, min(max(value, low), high), f"change {key}")
    if (rim := min(map(mesh.rim_depths, (0, 1)))) < THINNEST_RIM:
        yield Excess("rim over tooth depth", rim, "", THINNEST_RIM, "lower bore_mm")


def _load(mesh: Mesh) -> Iterator[Excess]:
    load_n_mm = mesh.rating.application_factor * mesh.force_n / mesh.pair.width_mm
    if load_n_mm < _LEAST_LOAD_N_MM and not mesh.toothing.dynamic_factor:
        mend = "teeth so lightly loaded lose contact and rattle; narrow them or give dynamic_factor"
        yield Excess("specific load", load_n_mm, "N/mm", _LEAST_LOAD_N_MM, mend)


def _overhang(design: Design, key: str, mesh: Mesh) -> Iterator[Excess]:
    spans = [
        (s.supports_mm, s.wheels[key].at_mm) for s in design.shafts.values() if key in s.wheels
    ]
    overhang_mm = max((max(a - at_mm, at_mm - b) for (a, b), at_mm in spans), default=0)
    if overhang_mm > 0 and not mesh.toothing.flank_face_load_factor:
        mend = (
            "K_Hbeta is computed for a wheel between its bearings; move it there, "
            "or give flank_face_load_factor"
        )
        yield Excess("overhang", overhang_mm, "mm", 0, mend)

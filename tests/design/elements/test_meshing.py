"""Any geometry that raises no finding meshes without overlap, judged on the drawn outlines."""

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from shiftbench.design.elements.outline import half_tooth
from shiftbench.design.ratings import rate
from shiftbench.design.schema import Design
from shiftbench.design.stages import pairs

# In modules. The outlines are polygons, whose chords cut the involutes by a little.
TOLERANCE = 0.01


def overlap_mm(pair):
    """Turn the pair through a pitch, and find how deep a point of one wheel gets into the other."""
    deepest = -np.inf
    for wheel, mate in (pair.wheels, pair.wheels[::-1]):
        radii, half = half_tooth(wheel)
        tooth = np.r_[
            radii * np.exp(1j * half), radii[-1] * np.exp(1j * half[-1] * np.array([0, 0.5]))
        ]
        # One tooth passes the mate's gap. Its other flank does the same, mirrored.
        turns = np.linspace(-3, 3, 361)[:, None] * 2 * np.pi / wheel.teeth
        seen = pair.centre_distance_mm - tooth * np.exp(1j * turns)
        pitch = 2 * np.pi / mate.teeth
        angle = np.angle(seen) + turns * wheel.teeth / mate.teeth
        off_tooth = abs(angle % pitch - pitch / 2)
        mate_radii, mate_half = half_tooth(mate)
        sideways = (np.interp(abs(seen), mate_radii, mate_half) - off_tooth) * abs(seen)
        # Where the outline is flat, a point is nearer to it from above than from the side.
        falling = np.minimum.accumulate(mate_half)
        below = np.interp(off_tooth, falling[::-1], mate_radii[::-1]) - abs(seen)
        in_root = mate_radii[0] - abs(seen)
        in_tooth = np.minimum(sideways, np.where(falling[0] > off_tooth, below, sideways))
        inside = np.where(abs(seen) < mate_radii[-1], np.maximum(in_tooth, in_root), -np.inf)
        deepest = max(deepest, inside.max())
    return deepest


def design_of(teeth, shifts, **keys):
    return Design(gears={"1": {"teeth": teeth, "profile_shift": shifts, "module_mm": 1, **keys}})


@settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    teeth=st.tuples(st.integers(8, 40), st.integers(8, 150)),
    shifts=st.tuples(st.floats(-0.5, 1.5), st.floats(-1, 1.8)),
    helix_deg=st.sampled_from([0, 15, 30]),
    pressure_angle_deg=st.sampled_from([15, 17.5, 20, 22]),
    rack_addendum=st.sampled_from([0.9, 1, 1.1, 1.2]),
    rack_root_radius=st.sampled_from([0.15, 0.25, 0.38]),
    shorten_tips=st.booleans(),
)
def test_an_accepted_pair_meshes_without_overlap(teeth, shifts, **keys):
    design = design_of(teeth, shifts, **keys)
    assume(not rate(design).findings)
    (pair,) = pairs(design.gears["1"])
    assert abs(overlap_mm(pair)) < TOLERANCE, "the flanks touch, and nothing overlaps"


@pytest.mark.parametrize(
    ("quantity", "design"),
    [
        ("tip clearance", design_of([20, 30], [0.85, 1.1], shorten_tips=False)),
        (
            "fillet clearance",
            design_of([40, 150], [0, 0], rack_addendum=1.14, rack_root_radius=0.47),
        ),
    ],
)
def test_the_outlines_show_what_the_guards_find(quantity, design):
    assert quantity in [finding.quantity for finding in rate(design).findings]
    assert overlap_mm(pairs(design.gears["1"])[0]) > TOLERANCE

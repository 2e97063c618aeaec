"""Two published ISO 6336 calculations, as quoted in github.com/gfsReboucas/Drivetrain.

The first is example 1 of ISO/TR 6336-30:2017. The second is a KISSsoft 03/2017 report on the
third stage of the NREL 5 MW gearbox.
"""

from dataclasses import replace
from math import cos, degrees, pi, sqrt, tan

import pytest
from pytest import approx  # noqa: PT013

from shiftbench.design.elements import flank, root
from shiftbench.design.elements.load_factors import contact_ratio_factor, load_factors, stiffness
from shiftbench.design.elements.tooth_form import tooth_form
from shiftbench.design.schema import Design
from shiftbench.design.stages import loaded_meshes, rated_drive

WITHIN = 0.005


def mesh_of(gear, rating, viscosity):
    design = Design(gears={"1": gear}, rating=rating, oil={"viscosity_40c_mm2_s": viscosity})
    return loaded_meshes(design, design.gears["1"], rated_drive(design))[0]


def example_1(**given):
    gear = {"teeth": [17, 103], "module_mm": 8, "helix_deg": 15.8, "width_mm": 100}
    gear |= {"profile_shift": [0.145, 0], "centre_distance_mm": 500, "shorten_tips": False}
    gear |= {"rack_dedendum": 1.4, "rack_root_radius": 0.39, "accuracy_grade": 5}
    gear |= {"flank_roughness_um": 6, "flank_limit_mpa": 1500}
    return mesh_of(gear | given, {"torque_nm": 9000, "speed_rpm": 360, "life_h": 50_000}, 320)


def example_2(**given):
    gear = {"teeth": [24, 95], "module_mm": 14, "helix_deg": 10, "width_mm": 360}
    gear |= {"profile_shift": [0.48, 0.6691], "centre_distance_mm": 861}
    gear |= {"root_roughness_um": 20, "flank_roughness_um": 4.8, "blank_factor": 0.898}
    gear |= {"root_limit_mpa": 430, "flank_limit_mpa": 1500, "bore_mm": [179.1, 1193.32]}
    gear |= {"flank_face_load_factor": 1.15}  # An input of the report, not a result.
    rating = {"torque_nm": 40_953, "speed_rpm": 1165.9, "life_h": 175_200}
    return mesh_of(gear | given, rating | {"application_factor": 1.25}, 220)


@pytest.mark.parametrize(
    "given",
    [{}, {"dynamic_factor": 1.003, "flank_face_load_factor": 1.16, "transverse_load_factor": 1}],
    ids=["computed", "published"],
)
def test_example_1_flank(given):
    mesh = example_1(**given)
    both = [flank.iso_flank(mesh, load_factors(mesh), side) for side in (0, 1)]
    assert (mesh.force_n, mesh.velocity_m_s) == approx((127_352, 2.664), WITHIN)
    assert [w.virtual_teeth for w in mesh.pair.wheels] == approx([18.905, 114.543], WITHIN)
    assert flank.zone_factor(mesh.pair) == approx(2.39533, WITHIN)
    assert approx(189.8117, WITHIN) == flank.STEEL_ELASTICITY
    assert contact_ratio_factor(mesh.pair) == approx(0.803, WITHIN)
    assert flank.film_factors(mesh, 1500) == approx((1.04739, 0.96911, 0.96599), WITHIN)
    assert both[0].nominal_mpa == approx(1206.58, WITHIN)
    assert [each.stress_mpa for each in both] == approx([1301.35, 1301.35], WITHIN)
    assert [each.strength_mpa for each in both] == approx([1338.48, 1414.53], WITHIN)
    assert [each.safety for each in both] == approx([1.02853, 1.08696], WITHIN)


def test_example_1_load_factors():
    factors = load_factors(example_1())
    assert stiffness(example_1()) == approx((12.37047, 17.46485), WITHIN)
    assert factors.dynamic == approx(1.003, WITHIN)
    assert (factors.flank_face, factors.root_face) == approx((1.16, 1.12803), WITHIN)
    assert (factors.flank_transverse, factors.root_transverse) == approx((1, 1), WITHIN)


def test_example_2_geometry():
    pair = example_2().pair
    assert degrees(pair.working_angle) == approx(22.856, WITHIN)
    assert pair.driver.tip_shortening_mm == approx(0.938, WITHIN)
    assert [w.tip_mm for w in pair.wheels] == approx([380.747, 1395.376], abs=0.01)
    assert [w.tip_thickness_mm for w in pair.wheels] == approx([8.8, 11.034], WITHIN)
    assert (pair.transverse_contact_ratio, pair.overlap_ratio) == approx((1.463, 1.421), WITHIN)
    assert pair.forces_n(40_953) == approx((235_840.3, 99_409.4, 42_329.8), 1e-4)


def test_example_2_load_factors():
    factors = load_factors(example_2())
    assert stiffness(example_2()) == approx((13.832, 18.632), WITHIN)
    assert factors.resonance_ratio == approx(0.410, WITHIN)
    assert (factors.dynamic, factors.root_face) == approx((1.092, 1.136), WITHIN)
    assert (factors.flank_transverse, factors.root_transverse) == approx((1.069, 1.069), WITHIN)


@pytest.mark.parametrize(
    ("side", "shape", "stresses"),
    [
        (0, (1.18, 2.28, 23.89, 14.06, 31.18, 5.95), (195.64, 637.15, 739.61, 1338.30)),
        (1, (1.24, 2.35, 22.20, 16.11, 32.75, 5.39), (211.85, 654.72, 739.61, 1387.31)),
    ],
)
def test_example_2_root_and_flank(side, shape, stresses):
    mesh = example_2(
        dynamic_factor=1.092, root_face_load_factor=1.136, transverse_load_factor=1.069
    )
    form = tooth_form(mesh.pair.wheels[side], mesh.pair.transverse_contact_ratio)
    factors = form.form_factor, form.stress_correction, degrees(form.load_angle)
    assert (*factors, form.arm_mm, form.chord_mm, form.fillet_mm) == approx(shape, WITHIN)
    at_root = root.iso_root(mesh, load_factors(mesh), side)
    at_flank = flank.iso_flank(mesh, load_factors(mesh), side)
    found = at_root.stress_mpa, at_root.strength_mpa, at_flank.stress_mpa, at_flank.strength_mpa
    assert found == approx(stresses, WITHIN)
    assert at_flank.nominal_mpa == approx(570.79, WITHIN)


def test_a_pair_rates_alike_whichever_wheel_drives():
    forwards = example_1(helix_deg=0, centre_distance_mm=None)
    backwards = example_1(helix_deg=0, teeth=[103, 17], profile_shift=[0, 0.145])
    backwards = replace(backwards, torque_nm=9000 * 103 / 17, speed_rpm=360 * 17 / 103)
    for rate in (flank.iso_flank, root.iso_root):
        pinion = rate(forwards, load_factors(forwards), 0)
        assert vars(rate(backwards, load_factors(backwards), 1)) == approx(vars(pinion))


def test_a_spur_pinion_is_stressed_most_at_its_inner_point_of_single_contact():
    mesh = example_1(helix_deg=0, profile_shift=0, teeth=[20, 100])
    # M1 as ISO 6336-2 writes it, in angles of roll.
    first, second = (sqrt(((z + 2) / (z * cos(pi / 9))) ** 2 - 1) for z in (20, 100))
    overlap = mesh.pair.transverse_contact_ratio - 1
    m1 = tan(pi / 9) / sqrt((first - 2 * pi / 20) * (second - overlap * 2 * pi / 100))
    pinion, wheel = (flank.iso_flank(mesh, load_factors(mesh), side) for side in (0, 1))
    assert pinion.stress_mpa / wheel.stress_mpa == approx(m1)


def test_the_two_formulas_for_k_alpha_meet_at_a_total_contact_ratio_of_2():
    pair = example_1(helix_deg=5, centre_distance_mm=None).pair
    width_mm = 100 * (2 - pair.transverse_contact_ratio) / pair.overlap_ratio
    coarse = {"helix_deg": 5, "centre_distance_mm": None, "accuracy_grade": 10}
    below, above = (
        load_factors(example_1(**coarse, width_mm=share * width_mm)).root_transverse
        for share in (0.999, 1.001)
    )
    assert below > 1.02
    assert above == approx(below, 1e-3)


def test_the_dynamic_factor_peaks_at_resonance():
    mesh = example_2()
    resonance_rpm = mesh.speed_rpm / load_factors(mesh).resonance_ratio
    below, at, between, above = (
        load_factors(replace(mesh, speed_rpm=share * resonance_rpm)).dynamic
        for share in (0.8, 1, 1.325, 2)
    )
    assert max(below, above) < at
    assert between == approx((at + above) / 2)


@pytest.mark.parametrize(("cycles", "expected"), [(1, 160), (1e5, 160), (5e7, 100), (1e12, 85)])
def test_the_life_line_is_level_beyond_its_ends(cycles, expected):
    assert root.LifeLine((1e5, 160), (5e7, 100)).strength_mpa(cycles) == approx(expected)


@pytest.mark.parametrize(("least", "module"), [(2.86, 3), (3, 3), (1.3, 1.5), (61, None)])
def test_standard_modules(least, module):
    assert root.standard_module_mm(least) == module

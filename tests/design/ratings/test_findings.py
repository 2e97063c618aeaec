"""The findings of the presets, as recalculated from the theses, and that each check can fire."""

import json
import random

import pytest

from shiftbench.design.load import load_design
from shiftbench.design.ratings import rate
from shiftbench.report.design_plots import diagrams
from tests.design.variants import changed


def findings(design):
    return {(f.part, f.quantity): (f.value, f.limit) for f in rate(design).findings}


@pytest.mark.parametrize(
    ("preset", "part", "quantity", "value", "limit", "mend"),
    [
        ("ev2", "gear 1", "flank safety", 0.741, 1.1, {"rating.torque_nm": 163}),
        ("dct7", "reverse input", "root stress", 395.4, 333.3, {"gears.R.width_mm": 36}),
        ("dct7", "reverse idler", "root stress", 375.6, 333.3, {"gears.R.width_mm": 34}),
        ("dct7", "reverse idler bearing", "life", 165.8, 4150, {"rating.torque_nm": 170}),
        ("dct7", "bearing NU 2209 (middle)", "life", 1364, 8333, {"rating.torque_nm": 260}),
        ("reducer", "gear 1", "centre distance", 111.5, 109, {"gears.1.centre_distance_mm": 109}),
        ("reducer", "gear 1", "contact ratio as built", 0.581, 1, {"gears.1.profile_shift": 0.675}),
        ("valvetrain", "cam", "Hertz pressure", 475.7, 440, {"cam.width_mm": 17}),
        ("valvetrain", "taper pulley", "slip safety", 0.781, 1, {"tapers.pulley.torque_nm": 35}),
    ],
)
def test_a_published_mistake_is_found_until_it_is_mended(
    preset, part, quantity, value, limit, mend
):
    assert findings(load_design(preset))[part, quantity] == pytest.approx((value, limit), rel=0.01)
    assert (part, quantity) not in findings(changed(preset, mend))


@pytest.mark.parametrize(
    ("preset", "part", "quantity", "changes"),
    [
        ("dct7", "gear 2", "centre distance", {"gears.2.teeth": [22, 46]}),
        (
            "dct7",
            "gear 2",
            "centre distance",
            {"gears.2.teeth": [21, 45], "toothing.centre_distance_mm": None},
        ),
        ("dct7", "reverse", "centre distance", {"gears.R.teeth": [16, 19, 50]}),
        ("dct7", "reverse", "centre distance", {"gears.R.teeth": [14, 12, 25]}),
        ("dct7", "gear 1 input", "profile shift", {"gears.1.teeth": [14, 53]}),
        ("dct7", "gear 1 input", "tip thickness", {"gears.1.profile_shift": [1.2, -1.2]}),
        ("dct7", "gear 1", "contact ratio", {"gears.1.profile_shift": -2}),
        ("dct7", "gear 1", "contact ratio", {"gears.1.profile_shift": 1.5}),
        ("dct7", "gear 4", "resonance ratio", {"engine.max_rpm": 9000}),
        ("dct7", "shaft V3 section II", "safety", {"shafts.V3.sections.II.diameter_mm": 51}),
        (
            "dct7",
            "gear 1 wheel bearing",
            "static safety",
            {"gears.1.wheel_bearing.static_rating_kn": 18},
        ),
        ("dct7", "gear 1", "selection window", {"forks.max_force_n": 200}),
        ("ev2", "gear 1 output", "root safety", {"rating.torque_nm": 590}),
        ("ev2", "spline synchroniser hub", "pressure", {"rating.torque_nm": 390}),
        ("reducer", "key wheel", "pressure", {"keys.wheel.length_mm": 25}),
        ("reducer", "oil", "viscosity", {"oil.viscosity_40c_mm2_s": 150}),
        (
            "reducer",
            "oil",
            "temperature",
            {"oil.surfaces": [{"area_m2": 0.14, "transfer_w_m2_k": 20}]},
        ),
        ("valvetrain", "cam", "least radius", {"cam.base_radius_mm": 11}),
        ("valvetrain", "belt", "force", {"belt.allowed_force_n": 1200}),
    ],
)
def test_each_check_fires(preset, part, quantity, changes):
    assert (part, quantity) not in findings(load_design(preset))
    assert (part, quantity) in findings(changed(preset, changes))


def test_a_spring_with_preload_holds_the_follower():
    assert ("cam", "lift-off speed") in findings(load_design("valvetrain"))
    assert ("cam", "lift-off speed") not in findings(changed("valvetrain", {"cam.preload_n": 436}))


def test_relative_speeds_take_the_sign_of_reverse():
    value = rate(load_design("dct7")).value
    assert value("gear 1", "against gear 7") == pytest.approx(-1.8768, abs=1e-4)
    assert value("gear 1", "against reverse") == pytest.approx(16 / 51 + 16 / 33)


def test_an_intermediate_shaft_balances_both_its_meshes():
    value = rate(load_design("ev2")).value
    first, final = (1.6 * k * nm for k, nm in ((1.13, 360), (1.168, 360 * 33 / 13)))
    first_n, final_n = first / (0.092 * 13 / 46), final / (0.140 * 13 / 56)
    at_b = value("shaft V2 in gear 1, B", "tangential plane")
    assert abs(at_b) == pytest.approx((final_n * 41.5 + first_n * 140) / 205, rel=1e-4)
    assert value("shaft V2 in gear 1, A", "shaft thrust") == pytest.approx(9780.7, rel=1e-3)


def test_any_teeth_and_shifts_give_results_that_are_numbers():
    chance = random.Random(6336)
    for _ in range(150):
        gear = {
            "teeth": [chance.choice([5, 7, 12, 30, 150]) for _ in range(chance.choice([2, 3]))],
            "profile_shift": chance.choice([-2, -0.8, 0, 0, 0.5, 1.2, 2]),
            "helix_deg": chance.choice([0, 20, 45]),
            "shorten_tips": chance.random() < 0.5,
            "flank_limit_mpa": 1500,
            "simple_strength_factor": 1,
        }
        design = changed("reducer", {f"gears.1.{key}": value for key, value in gear.items()})
        assert json.dumps(rate(design).as_dict(), allow_nan=False)
        assert json.dumps(
            [d.traces for d in diagrams(design).get("Teeth in mesh", [])], allow_nan=False
        )


def test_the_final_drive_is_rated_behind_reverse_if_that_is_the_lowest_gear():
    final = {"final_drive.module_mm": 5, "final_drive.width_mm": 40}
    value = rate(changed("dct7", final | {"gears.R.teeth": [12, 19, 48]})).value
    assert value("final drive", "tangential force") == pytest.approx(450 * 4 / (0.005 * 11 / 2))


def test_a_synchroniser_that_no_gear_names_gets_a_note():
    notes = rate(changed("dct7", {"synchronisers.first": {"cones": 3}})).notes
    assert "no gear names synchroniser first, so it is not used" in notes


def test_a_design_may_be_given_by_its_name():
    assert rate("reducer") == rate(load_design("reducer"))

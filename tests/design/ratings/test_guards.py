"""Designs that can't be built, or that lie outside a method, never pass."""

import tomllib
from math import log
from pathlib import Path

import pytest

from shiftbench.design.derive import calibration
from shiftbench.design.layout import layout
from shiftbench.design.load import load_design, parse_design
from shiftbench.design.ratings import rate
from shiftbench.design.schema import Design
from tests.design.variants import changed

CASES = Path(__file__).with_name("cases")


def case(name, old="", new=""):
    return parse_design((CASES / f"{name}.toml").read_text(encoding="utf-8").replace(old, new))


def findings(design):
    return {f.quantity: f for f in rate(design).findings}


def stage(**keys):
    return rate(Design(gears={"1": keys}))


def test_a_resonance_below_the_top_speed_sets_the_safety_and_the_limit():
    ratings = rate(case("supercritical"))
    assert ratings.value("gear 2", "worst input speed") == 6000
    assert ratings.value("gear 2 input", "root safety") == pytest.approx(1.07, abs=0.005)
    assert calibration(case("supercritical")).torque_limit_nm[2] == pytest.approx(180, abs=0.5)


def test_the_simple_method_counts_the_resonance_too():
    design = case("supercritical", "[toothing]", '[rating]\nroot_method = "simple"\n[toothing]')
    value = rate(design).value
    factor = value("gear 2 input", "root stress at resonance") / value(
        "gear 2 input", "root stress"
    )
    assert factor == pytest.approx(value("gear 2", "K_V"))
    assert {"resonance ratio", "root stress at resonance"} <= findings(design).keys()
    assert value("gear 2", "torque limit") < 250 * value("gear 2 input", "root safety") / 1.4 / 1.3


def test_a_machine_of_one_speed_may_run_above_its_resonance():
    gear = tomllib.loads((CASES / "supercritical.toml").read_text())["toothing"]
    for speed_rpm, resonates in ((6000, True), (9000, False)):
        rating = {"torque_nm": 250, "speed_rpm": speed_rpm}
        design = Design(gears={"1": gear | {"teeth": [48, 48]}}, rating=rating)
        assert ("resonance ratio" in findings(design)) == resonates


@pytest.mark.parametrize(
    ("name", "quantity", "value", "old", "new"),
    [
        ("tip_hits_root", "tip clearance", -0.24, "shorten_tips = false", ""),
        ("bore_over_root", "bore", 70, "70", "30"),
        ("overhung", "overhang", 60, "160", "50"),
        ("overhung", "overhang", 60, "helix_deg", "flank_face_load_factor = 2\nhelix_deg"),
        ("overhung", "thrust that no bearing takes", 3333, "life_h", "locating = true, life_h"),
        ("light", "specific load", 0.278, "0.5", "200"),
        ("hcr", "transverse contact ratio", 3.12, "addendum = 1.4", "addendum = 1.0"),
    ],
)
def test_a_case_is_found_until_it_is_mended(name, quantity, value, old, new):
    assert findings(case(name))[quantity].value == pytest.approx(value, rel=0.01)
    assert quantity not in findings(case(name, old, new))


@pytest.mark.parametrize(
    "design",
    [
        *map(case, ("bore_over_root", "overhung", "light", "hcr", "helical_low_ea")),
        case("planetary", "module_mm", "helix_deg = 35\nmodule_mm"),
    ],
)
def test_outside_the_method_no_stress_or_factor_is_given(design):
    ratings = rate(design)
    assert any("outside ISO 6336" in finding.message for finding in ratings.findings)
    assert not {"K_V", "root safety", "flank stress"} & {r.quantity for r in ratings.results}


def test_a_helix_that_keeps_the_teeth_in_contact_is_named():
    assert "total is 1.93" in findings(case("helical_low_ea"))["contact ratio"].message
    spur = case("helical_low_ea", "helix_deg=15", "")
    assert "leaves before the next" in findings(spur)["contact ratio"].message


def test_a_thin_rim_raises_the_root_stress_by_y_b():
    # A root circle of 52.5 mm and a depth of 6.75 mm leave 0.8 depths over this bore.
    thin, solid = (rate(case("bore_over_root", "70", bore)).value for bore in ("41.7", "0"))
    assert thin("gear 1 input", "Y_B") == pytest.approx(1.6 * log(2.242 / 0.8))
    ratio = thin("gear 1 input", "root stress") / solid("gear 1 input", "root stress")
    assert ratio == pytest.approx(1.649, rel=0.01)
    assert "rim thickness" in findings(case("bore_over_root", "70", "48"))


def test_each_factor_says_where_it_comes_from():
    origins = {(r.part, r.quantity): r.origin for r in rate("reducer").results}
    assert [origins["gear 1", name] for name in ("K_A", "K_V", "K_Hbeta")] == ["given"] * 2 + [
        "computed"
    ]
    assert {r.origin for r in rate("dct7").results if r.quantity == "K_A"} == {"default"}
    assert any("2019" in note and "15 %" in note for note in rate("reducer").notes)


def test_three_wheels_say_how_they_were_read():
    (note,) = (note for note in rate(case("planetary")).notes if "idler 20" in note)
    assert 'kind = "planetary"' in note


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [
        ({"kind": "planetary", "teeth": [24, 18, 60]}, 1 + 60 / 24),
        ({"kind": "planetary", "teeth": [24, 18, 60], "held": "carrier"}, -60 / 24),
        ({"kind": "planetary", "teeth": [24, 18, 60], "input": "ring", "held": "sun"}, 1.4),
        ({"kind": "planetary", "teeth": [24, 18, 60], "input": "carrier"}, 24 / 84),
        ({"kind": "bevel", "teeth": [11, 41]}, -41 / 11),
        ({"kind": "worm", "teeth": [2, 41], "reverses": False}, 20.5),
    ],
)
def test_other_stages_give_ratio_and_direction_and_no_strength(keys, ratio):
    ratings = stage(**keys, module_mm=3, width_mm=30)
    found = ratings.value("gear 1", "stage ratio") * ratings.value("gear 1", "direction")
    assert found == pytest.approx(ratio)
    assert ratings.findings == ()
    assert f"gear 1 is a {keys['kind']} stage, whose strength is not rated" in ratings.notes


@pytest.mark.parametrize(
    ("teeth", "planets", "quantity"),
    [
        ([24, 17, 60], 3, "teeth off coaxial"),
        ([20, 20, 60], 3, "teeth left over"),
        ([12, 30, 72], 4, "gap between planets"),
    ],
)
def test_a_planetary_set_must_go_together(teeth, planets, quantity):
    (finding,) = stage(kind="planetary", teeth=teeth, planets=planets).findings
    assert finding.quantity == quantity


def test_a_car_drives_through_other_stages():
    planetary = {"kind": "planetary", "teeth": [24, 18, 60]}
    changes = {"gears.1": planetary, "final_drive": {"kind": "bevel", "teeth": [10, 41]}}
    box = layout(changed("truck4", changes))
    assert (box.gears[1].ratio, box.final_ratio) == pytest.approx((3.5, 4.1))
    assert layout(load_design("truck4")).gears[2] == box.gears[2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"teeth": [2, 41]}, 'kind = "worm"'),
        ({"teeth": [24, 60], "kind": "planetary"}, r"\[sun, planet, ring\]"),
        ({"teeth": [60, 18, 24], "kind": "planetary"}, "ring has the most"),
        ({"teeth": [24, 18, 60], "planets": 4}, 'need kind = "planetary"'),
        ({"teeth": [24, 18, 60], "kind": "planetary", "held": "sun"}, "both input and held"),
        ({"teeth": [20, 40], "reverses": False}, "bevel or worm"),
    ],
)
def test_a_stage_that_is_miswritten_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        stage(**keys)

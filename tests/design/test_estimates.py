"""Cars from data sheets: what they give is taken, and the rest is estimated soundly."""

from math import pi

import numpy as np
import pytest

from shiftbench.controller.validity import Flaw, find_flaw
from shiftbench.design.derive import calibration, plant_parameters
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.derive.shift_maps import PROGRAMS, shift_lines
from shiftbench.design.estimates import assumptions, completed
from shiftbench.design.layout import layout
from shiftbench.design.load import load_design, parse_design, presets
from shiftbench.design.ratings import rate
from shiftbench.errors import InputError
from shiftbench.portable.items import declared_items
from tests.design.random_cars import random_design
from tests.design.variants import changed

FLEET = ("coupe7", "hatch6", "hatch7", "saloon2", "sports8", "student6", "truck4")
COASTING = {"vehicle.drag_area_m2": None}


@pytest.mark.parametrize("source", [*FLEET, *range(20)])
def test_any_plausible_car_gets_parts_that_suit_it_and_a_valid_calibration(source):
    design = load_design(source) if source in FLEET else parse_design(random_design(source))
    assert completed(design) == design
    assert [f for f in rate(design).findings if not f.part.startswith("shift")] == []
    cal, car = calibration(design), Powertrain.of(design)
    assert find_flaw(cal) == Flaw.NONE
    for record in (cal, plant_parameters(design)):
        for item in declared_items(type(record)).values():
            values = np.ravel(getattr(record, item.name))
            assert np.float32(item.low) <= values.min(), item.name
            assert values.max() <= np.float32(item.high), item.name
    rpm_per_kmh = np.array([[car.rpm_per_kmh(g)] for g in range(1, car.gear_count + 1)])
    for program in PROGRAMS:
        up, down = shift_lines(car, program, 20)
        assert (up * rpm_per_kmh[:-1]).max() < 0.965 * car.source.max_rpm
        assert (down * rpm_per_kmh[1:]).min() > 1.1 * car.idle_rpm


def test_a_seed_always_gives_the_same_car_and_seeds_cover_the_options():
    assert random_design(3) == random_design(3)
    texts = "".join(map(random_design, range(60)))
    for option in ("[motor]", "dry", "capacity_nm", "final_ratio", "_lbf", "down_n", "6-R"):
        assert option in texts


def test_a_gear_keeps_its_overall_ratio_behind_its_own_final_drive():
    box = layout(load_design("hatch7"))
    overall = {number: gear.ratio * box.final_ratio for number, gear in box.gears.items()}
    assert [overall[n] for n in (4, 5, -1)] == pytest.approx([4.4784, 3.339846, -16.749])
    assert rate("hatch7").value("gear 5", "ratio") == pytest.approx(0.974)


def test_a_fork_may_serve_both_clutches_and_reverse_be_on_either_or_absent():
    par = plant_parameters(load_design("hatch6"))
    assert (par.minus_gear[3], par.minus_shaft[3]) == (6, 1)
    assert (par.plus_gear[3], par.plus_shaft[3]) == (-1, 0)
    assert layout(load_design("coupe7")).gears[-1].shaft == 0
    assert [fork.name for fork in layout(load_design("student6")).forks] == ["1-3", "2-4", "5", "6"]


def test_a_motors_power_sets_its_base_speed():
    assert load_design("saloon2").motor.base_rpm == pytest.approx(335e3 / 610 * 30 / pi)


@pytest.mark.parametrize(
    ("key", "terms", "at_100_kmh_n"),
    [
        ("coast_down_n", [120, 0.5, 0.03], 470),
        ("coast_down_lbf", [30, -0.1, 0.018], (30 - 6.2137 + 0.018 * 62.137**2) * 4.4482),
    ],
)
def test_coast_down_coefficients_are_the_road_load(key, terms, at_100_kmh_n):
    par = plant_parameters(changed("hatch7", COASTING | {f"vehicle.{key}": terms}))
    speed = 100 / 3.6
    road_n = par.rolling_coefficient * par.mass_kg * 9.81 + par.rolling_n_s_m * speed
    assert road_n + 0.6 * par.drag_area_m2 * speed**2 == pytest.approx(at_100_kmh_n, rel=1e-3)


def test_a_clutch_passes_its_capacity_at_full_pressure():
    par = plant_parameters(changed("hatch7", {"clutches.capacity_nm": 333}))
    assert par.clutch_gain_nm_bar * (16 - 1.5) == pytest.approx(333)
    assert par.dry_clutches == 1
    assert par.cooling_w_k < plant_parameters(changed("hatch7", {"clutches": None})).cooling_w_k / 2


def test_only_what_is_left_out_is_listed_as_assumed():
    design = changed("hatch7", {"engine.inertia_kg_m2": 0.17, "synchronisers.1-3.cones": 3})
    assumed = {each.key: each for each in assumptions(design)}
    assert (design.engine.inertia_kg_m2, design.synchronisers["1-3"].cones) == (0.17, 3)
    assert not {"engine.inertia_kg_m2", "synchronisers.1-3.cones", "vehicle.mass_kg"} & set(assumed)
    assert assumed["driveline.stiffness_nm_rad"].value == design.driveline.stiffness_nm_rad
    assert "1.6 times the peak torque" in assumed["clutches.piston_area_mm2"].rule


@pytest.mark.parametrize("first_line", [{}, {"format": None}])
def test_a_file_of_format_1_keeps_its_defaults(first_line):
    light = {"vehicle.mass_kg": 600, "driveline": None, "forks": None, "motor.inertia_kg_m2": None}
    par = plant_parameters(changed("ev2", light | first_line))
    found = par.stiffness_nm_rad, par.wheel_inertia_kg_m2, par.engine_inertia_kg_m2
    assert found == pytest.approx((14_000, 2.4, 0.06))
    assert plant_parameters(changed("ev2", light | {"format": 2})).stiffness_nm_rad < 6_000


def test_a_data_sheet_needs_no_format_line():
    assert changed("student6", {"format": None}) == load_design("student6")


def test_a_light_car_shifts_up_earlier_to_stay_off_the_limiter():
    # On its tyres' limit of about 11 m/s², it gains 8 km/h while the old gear lets go.
    design = changed("student6", {"engine.torque_nm": [200] * 5, "vehicle.adhesion": 1.5})
    red_line_kmh = 7500 * pi / 30 / (2.666 * 4.407) * 0.255 * 3.6
    assert calibration(design).upshift_sport_kmh[7] < red_line_kmh - 8


def test_a_keen_pedal_moves_the_shift_lines():
    keen = calibration(changed("hatch6", {"engine.pedal_map": [[55, 90]]}))
    plain = calibration(load_design("hatch6"))
    assert keen.upshift_normal_kmh[4] == plain.upshift_normal_kmh[6]


@pytest.mark.parametrize(
    ("preset", "old", "new", "message"),
    [
        ("saloon2", "power_kw = 335", "", "motor: give either power_kw"),
        ("saloon2", "335", "2000", "power_kw must be 31.9 to 1022"),
        ("saloon2", "15.563", "40", "gears.1: a ratio of 40 can't be driven"),
        ("saloon2", "drag_area_m2 = 0.55", "", "give drag_area_m2, or coast_down_n"),
        ("saloon2", "drag_area_m2 = 0.55", "coast_down_n = [0.03, 1, 150]", "constant term first"),
        ("truck4", "drag_area_m2 = 4.5", "coast_down_n = [500, 1, 0.2]", "remove rolling_coeff"),
        ("hatch7", "146, 125", "146", "torque_nm has 6 values for the 7"),
        ("hatch7", "idle_rpm", "pedal_map = [[50, 60], [40, 70]]\nidle_rpm", "pedal must rise"),
        ("hatch7", "kind =", "capacity_nm = 300\npiston_area_mm2 = 900\nkind =", "capacity_nm or"),
        ("hatch6", "0.81, final_ratio = 3.444", "0.81", "line 13: gears.5.ratio.*final_ratio"),
    ],
)
def test_a_refusal_names_its_cause(preset, old, new, message):
    text = presets()[preset].read_text(encoding="utf-8")
    with pytest.raises(InputError, match=message):
        plant_parameters(parse_design(text.replace(old, new)))

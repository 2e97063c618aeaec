"""Scenarios in the car's own terms."""

import math

import pytest

from shiftbench.errors import InputError
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.hil.scenarios.terms import Terms
from shiftbench.hil.settings import apply_settings, fitted
from tests.hil.support import car, scenario

# From the data sheets: the wheel's circumference, in km/h for each rpm, over the ratios.
COUPE_KMH_PER_RPM = 2 * math.pi * 0.325 * 0.06 / 3.154


@pytest.mark.parametrize(
    ("design", "formula", "value"),
    [
        ("coupe7", "max_kmh(2)", 8400 * COUPE_KMH_PER_RPM / 2.933),
        ("coupe7", "idle_kmh(R)", 750 * COUPE_KMH_PER_RPM / 4.454),
        ("coupe7", "-(top_gear - 1) / 2 + min(1, 2) * max(3, 4)", 1),
        ("coupe7", "peak_nm + clutch(R) + clutch(2)", 403),
        ("coupe7", "weight_nm", 1675 * 9.81 * 0.325),
        ("saloon2", "top_kmh", 2 * math.pi * 0.355 * 0.06 * 16000 / 8.05),
        ("truck4", "0.5 * MASS_KG + calibration.gear_count + has_reverse", 3755),
        ("student6", "2 \u00d7 top_gear \u2013 1", 11),
        ("student6", "has_reverse", 0),
    ],
)
def test_a_term_has_the_data_sheets_value(design, formula, value):
    assert Terms(car(design)).value(formula) == pytest.approx(value, rel=0.004)


def test_a_shift_line_is_read_from_the_calibration():
    terms, cal = Terms(car("dct7")), car("dct7").calibration
    assert terms.value("upshift_kmh(2, 0, eco)") == pytest.approx(cal.upshift_eco_kmh[8])
    assert terms.value("downshift_kmh(2, 100)") == pytest.approx(cal.downshift_normal_kmh[7])


@pytest.mark.parametrize("design", ["hatch7", "ev2"])
def test_the_pedal_for_an_acceleration_gives_it_on_the_plant(design):
    text = """duration_s = 2
    start = {speed_kmh = 30, gear = 2, program = "manual", pedal_pct = "pedal_pct(2, 33, 1)"}
    plant.realism = "ideal"
    expect = [{at_s = 1.5, always = "accel_m_s2 > 0.85 and accel_m_s2 < 1.15"}]"""
    assert simulate(car(design), scenario(text)).failures == []


def test_formulas_stand_for_numbers_in_keys_and_in_conditions():
    text = """duration_s = 1
    let = {Half = "top_gear / 2", whole = "2 * half"}
    start = {gear = "whole - 1", speed_kmh = "10 * half", lever = "D"}
    expect = [{never = "gear == whole AND lever == R and speed_kmh > -half + 1"}]
    fault = [{kind = "sensor_dead", target = "gear5_position", at_s = "half"}]"""
    spec = scenario(text).for_car(car("sports8")).spec
    assert (spec.start.gear, spec.start.speed_kmh, spec.fault[0].at_s) == (7, 40, 4)
    assert spec.expect[0].never == "gear == 8 AND lever == R and speed_kmh > -3"
    assert scenario(text).for_car(car("hatch6")).spec.start.gear == 5


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('needs = ["has_reverse"]', "needs a reverse gear"),
        ('needs = ["top_kmh > 200"]', "needs top_kmh > 200"),
        ('start.speed_kmh = "max_kmh(7)"', "needs gear 7"),
    ],
)
def test_a_scenario_that_cannot_apply_says_why(text, reason):
    script = scenario(f"duration_s = 1\n{text}")
    assert (script.misfit(car("student6")), script.misfit(car("dct7"))) == (reason, None)
    with pytest.raises(InputError, match=f"line 2: .*{reason}, unlike student6"):
        set_up(car("student6"), script)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('start.speed_kmh = "top_kph"', "line 2: start.speed_kmh: .*did you mean 'top_kmh'"),
        ('start.speed_kmh = "50 km/h"', "can't read '50 km/h'; give a number"),
        ('start.speed_kmh = "max_kmh(1, 2)"', r"write max_kmh\(gear\)"),
        ('start.speed_kmh = "open(1)"', "unknown function 'open'"),
        ('start.gear = "reverse"', "unknown term 'reverse'"),
        ('expect = [{never = "gear == 1 or gear == 2"}]', "join comparisons with 'and'"),
        ('start.speed_kmh = "2 ** 9"', "can't read"),
        ('start.speed_kmh = "top_kmh.real"', "unknown term"),
        ('start.speed_kmh = "1 / dry_clutches"', "no finite value for dct7"),
        ('start.speed_kmh = "downshift_kmh(1, 0)"', "no such line"),
        ('start.pedal_pct = "top_kmh"', "line 2: start.pedal_pct: should be less than or equal"),
        ('let = {a = "b", b = 1}', "let.a: unknown term 'b'"),
        ("let = {top_kmh = 1}", "this name is taken"),
        ('needs = ["top_kmh >"]', "needs.1.: can't read"),
        ('expect = [{never = "gear > 2 * top"}]', "expect.1..never: unknown term 'top'"),
        ("calibration.creep_khm = 3", "line 2: calibration.creep_khm: .*did you mean 'creep_kmh'"),
        ("calibration.creep_kmh = 300", "line 2: calibration.creep_kmh: .*300"),
    ],
)
def test_a_bad_formula_is_refused_with_its_key(text, message):
    with pytest.raises(InputError, match=message):
        fitted(car("dct7"), scenario(f"duration_s = 1\n{text}"))


def test_a_scenarios_calibration_yields_to_a_setting():
    script = scenario("duration_s = 0.1\ncalibration = {creep_kmh = 3, manual_hold_s = 5}")
    assert simulate(car("dct7"), script).car.calibration.creep_kmh == 3
    tuned, _ = fitted(*apply_settings(car("dct7"), script, {"calibration.creep_kmh": 4}))
    assert (tuned.calibration.creep_kmh, tuned.calibration.manual_hold_s) == (4, 5)

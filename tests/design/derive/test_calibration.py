"""What is derived from a design, against figures worked out from its teeth."""

import math

import numpy as np
import pytest

from shiftbench.controller.validity import Flaw, find_flaw
from shiftbench.design.derive import calibration, plant_parameters
from shiftbench.design.load import load_design
from shiftbench.errors import InputError
from shiftbench.portable.items import declared_items
from tests.design.derive.support import NAMES, variant
from tests.design.variants import changed

RATIOS = np.array([51 / 16, 46 / 21, 40 / 27, 35 / 32, 29 / 38, 24 / 43, 21 / 46])
RPM_PER_KMH = RATIOS * 47 / 11 / 3.6 / 0.33 * 60 / (2 * math.pi)
PROGRAMS = ("eco", "normal", "sport")


def lines(cal, direction, program="normal"):
    """A row for each pair of gears, and a column for each pedal position."""
    table = getattr(cal, f"{direction}shift_{program}_kmh")
    return np.reshape(table, (-1, len(cal.pedal_axis_pct)))[: cal.gear_count - 1]


@pytest.mark.parametrize("name", NAMES)
def test_every_item_is_in_range_and_a_float32(name):
    for record in (variant(name).calibration, variant(name).parameters):
        for item in declared_items(type(record)).values():
            values = np.ravel(getattr(record, item.name))
            assert len(values) == item.size, item.name
            assert (values == values.astype(np.float32)).all(), item.name
            assert np.float32(item.low) <= values.min(), item.name
            assert values.max() <= np.float32(item.high), item.name
            assert item.kind != "axis" or (np.diff(values) > 0).all(), item.name
    assert find_flaw(variant(name).calibration) == Flaw.NONE


def test_controller_and_plant_get_the_ratios_of_the_teeth():
    dct7 = variant("dct7")
    assert dct7.calibration.gear_ratio[:8] == pytest.approx([-33 / 16, *RATIOS])
    assert list(dct7.ratios.values()) == pytest.approx([-33 / 16, *RATIOS])
    assert dct7.calibration.final_ratio == dct7.parameters.final_ratio == pytest.approx(47 / 11)


@pytest.mark.parametrize("name", NAMES)
def test_controller_and_plant_agree_where_each_gear_is(name):
    cal, par = variant(name).calibration, variant(name).parameters
    for gear, ratio in variant(name).ratios.items():
        slot = max(gear, 0)
        fork, side = cal.gear_fork[slot], cal.gear_side[slot]
        assert (par.plus_gear if side > 0 else par.minus_gear)[fork] == gear
        assert (cal.gear_ratio[slot], cal.gear_shaft[slot]) == (
            ratio,
            (par.plus_shaft if side > 0 else par.minus_shaft)[fork],
        )
        assert 0 < cal.sync_force_n[slot] < par.blocker_force_n


def test_the_clutch_curve_is_friction_times_force_times_radius():
    cal = variant("dct7").calibration
    force_n = 1e5 * 4500e-6 * (np.array(cal.clutch_pressure_bar) - 1.5)
    assert cal.clutch_axis_nm == pytest.approx(0.13 * 10 * 0.085 * force_n)
    assert (cal.clutch_pressure_bar[0], cal.clutch_pressure_bar[-1]) == (1.5, 16)


def test_the_torque_curves_stay_close_to_the_designs():
    dct7 = variant("dct7")
    engine = dct7.design.engine
    for record, tolerance in ((dct7.parameters, 1e-6), (dct7.calibration, 0.02)):
        found = np.interp(engine.speed_rpm, record.speed_axis_rpm, record.full_load_nm)
        assert found == pytest.approx(engine.torque_nm, rel=tolerance)


@pytest.mark.parametrize("program", PROGRAMS)
def test_shift_lines_keep_the_engine_between_idle_and_limiter_with_hysteresis(program):
    up, down = (lines(variant("dct7").calibration, way, program) for way in ("up", "down"))
    assert (up * RPM_PER_KMH[:-1, None]).max() < 7000
    assert (down * RPM_PER_KMH[1:, None]).min() > 800
    assert (up - down).min() > 3.9
    assert (np.diff(up, axis=1) >= 0).all(), "more pedal never shifts up sooner"


def test_at_full_pedal_a_gear_is_left_where_the_next_pulls_harder():
    # Torque falls linearly to nothing at 8,000 rpm. Two gears then pull alike at this speed.
    engine = {"speed_rpm": [800, 8000], "torque_nm": [450, 0.01], "drag_nm": [20, 60]}
    cal = calibration(changed("dct7", {f"engine.{key}": v for key, v in engine.items()}))
    crossing_kmh = 8000 / (RPM_PER_KMH[:-1] + RPM_PER_KMH[1:])
    assert lines(cal, "up")[:, -1] == pytest.approx(crossing_kmh, rel=0.01)


@pytest.mark.parametrize("name", ["dct7", "ev2"])
def test_eco_shifts_up_earliest_and_sport_latest(name):
    eco, normal, sport = (lines(variant(name).calibration, "up", p) for p in PROGRAMS)
    assert (eco <= normal).all()
    assert (normal <= sport).all()
    assert eco.sum() < sport.sum()


def test_a_tooth_count_moves_the_shifts_of_its_gear_and_leaves_the_rest():
    before, after = (lines(variant(name).calibration, "up") for name in ("dct7", "taller_second"))
    assert after[1, -1] / before[1, -1] == pytest.approx((46 / 21) / (44 / 23), rel=0.005)
    assert (after[2:] == before[2:]).all()


def test_a_larger_wheel_moves_every_shift_in_proportion():
    before = lines(variant("dct7").calibration, "up", "sport")
    after = lines(calibration(changed("dct7", {"vehicle.wheel_radius_m": 0.363})), "up", "sport")
    assert after == pytest.approx(1.1 * before, rel=0.01)


def test_a_driveshaft_too_stiff_for_the_step_is_refused():
    with pytest.raises(InputError, match=r"driveline\.damping_nm_s_rad"):
        plant_parameters(changed("dct7", {"driveline.damping_nm_s_rad": 2000}))


def test_a_design_that_is_no_car_is_refused():
    with pytest.raises(InputError, match=r"\[vehicle\]"):
        calibration(load_design("reducer"))

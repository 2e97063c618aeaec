"""Fill, kiss point, pressure lag, stick and slip, and heat."""

import math

import pytest

from shiftbench.plant.clutch import Clutch
from tests.plant.support import CLUTCH_NM_BAR, RPM, Stand


def braked_in_first(**changes):
    stand = Stand(gear=1, **changes)
    stand.controls.brake_pct = 100.0
    return stand, stand.gearbox.clutches[0]


@pytest.mark.parametrize("lag_factor", [1.0, 2.0])
def test_no_torque_passes_until_the_piston_has_made_its_stroke(lag_factor):
    stand, clutch = braked_in_first(actuator_lag_factor=lag_factor)
    stand.clutches.clutch1_request_bar = 3.0
    filling_s = stand.time_until(lambda: clutch.torque_nm > 0)
    # Up to the spring's preload of 0.75 bar, and then slowly up to the kiss point of 1.5 bar.
    expected_s = 0.02 * math.log(3 / 2.25) + 0.12 * math.log(2.25 / 1.5)
    assert filling_s == pytest.approx(lag_factor * expected_s, rel=0.08)
    assert clutch.pressure_bar == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize("pressure_bar", [1.45, 1.6, 3.0])
def test_a_slipping_clutch_passes_its_friction_torque(pressure_bar):
    stand, clutch = braked_in_first()
    stand.controls.pedal_pct = 60.0
    stand.clutches.clutch1_request_bar = pressure_bar
    stand.run(1)
    assert not clutch.locked
    assert clutch.torque_nm == pytest.approx(CLUTCH_NM_BAR * max(pressure_bar - 1.5, 0), rel=1e-4)


def test_a_filled_clutch_follows_with_its_lag_up_to_the_supply_pressure():
    stand = Stand()
    clutch = stand.gearbox.clutches[1]
    stand.clutches.clutch2_request_bar = 4.0
    stand.run(0.5)
    stand.clutches.clutch2_request_bar = 40.0
    pressure_bar = stand.run(0.5, lambda: clutch.pressure_bar)
    assert pressure_bar[19] == pytest.approx(16 - 12 / math.e, rel=0.015)
    assert pressure_bar[-1] == pytest.approx(16)


@pytest.mark.parametrize(("share", "locked"), [(1.03, True), (1.08, False)])
def test_a_locked_clutch_breaks_away_five_percent_above_its_sliding_torque(share, locked):
    stand = Stand("dct7", 60.0, 3, mass_kg=1e9, rolling_coefficient=0.0, air_lag_s=0.3)
    clutch = stand.gearbox.clutches[0]
    stand.clutches.clutch1_request_bar = 5.5
    stand.ask(share * 4 * CLUTCH_NM_BAR)
    stand.run(2)
    assert clutch.locked == locked
    slip_rpm = stand.engine.speed_rpm - stand.gearbox.shafts[0].speed_rpm
    assert (abs(slip_rpm) < 1e-3) == locked
    assert clutch.torque_nm == pytest.approx(
        4 * CLUTCH_NM_BAR * (share if locked else 1), rel=0.005
    )


def test_slip_power_heats_the_plates_and_the_oil_cools_them():
    stand, clutch = braked_in_first()
    stand.controls.pedal_pct = 100.0
    stand.run(1)
    stand.clutches.clutch1_request_bar = 2.5
    stand.run(0.5)
    before_c = clutch.temperature_c
    stand.run(3)
    settled_c = 80 + CLUTCH_NM_BAR * stand.engine.speed_rpm / RPM / 70
    expected_c = settled_c + (before_c - settled_c) * math.exp(-3 * 70 / 1600)
    assert clutch.temperature_c == pytest.approx(expected_c, abs=0.2)
    stand.clutches.clutch1_request_bar = 0.0
    stand.run(0.2)
    before_c = clutch.temperature_c
    stand.run(2)
    assert clutch.temperature_c - 80 == pytest.approx(
        (before_c - 80) * math.exp(-2 * 70 / 1600), rel=1e-4
    )


@pytest.mark.parametrize(("temperature_c", "share"), [(300, 1), (500, 0.5), (800, 0)])
def test_a_lining_above_its_limit_fades(temperature_c, share):
    clutch = Clutch(next_bar=3.5, pressure_bar=3.5, temperature_c=temperature_c)
    clutch.actuate(Stand().par, slip_rpm=100.0)
    assert clutch.capacity_nm == pytest.approx(share * 2 * CLUTCH_NM_BAR)

"""What the controller learns, judged against the plant's true values."""

from dataclasses import replace

import pytest

from shiftbench.controller.learned import Learned
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from tests.controller.support import drive
from tests.hil.support import car, needs_compiler

pytestmark = needs_compiler


def town(design, rounds=3, **tables):
    """Back out, pull away gently, accelerate through the gears and stop, again and again."""
    steps = []
    for n in range(rounds):
        steps += [
            {"at_s": 25 * n + 1, "lever": "R", "brake_pct": 0},
            {"at_s": 25 * n + 4, "lever": "D", "brake_pct": 35},
            {"at_s": 25 * n + 6, "brake_pct": 0, "pedal_pct": 10},
            {"at_s": 25 * n + 9, "pedal_pct": 40 + 10 * (n % 3)},
            {"at_s": 25 * n + 16, "pedal_pct": 0, "brake_pct": 35},
        ]
    return drive(design, 25 * rounds, start={"brake_pct": 20}, drive=steps, **tables)


@pytest.mark.parametrize(
    ("gain", "kiss"), [(1, 1), (0.8, 0.85), (0.8, 1.15), (1.2, 0.85), (1.2, 1.15)]
)
def test_both_clutches_are_learned(gain, kiss):
    plant = {"friction_scale": gain, "kiss_point_scale": kiss, "friction_slope": 0}
    learned = town(car("dct7"), plant=plant).learned
    assert learned.gain_share == pytest.approx([gain, gain], rel=0.05)
    assert learned.kiss_share == pytest.approx([kiss, kiss], rel=0.05)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_the_errors_of_the_torque_and_the_radius_are_learned(design, way):
    plant = {"torque_gain_error": 0.08 * way, "torque_offset_nm": -8 * way}
    plant |= {"radius_error": 0.025 * way}
    script = open_road(cycle="udds", duration_s=600, plant=plant)
    learned = simulate(car(design), script, keep_signals=False).learned
    assert learned.torque_share == pytest.approx(1 + 0.08 * way, abs=0.035)
    assert learned.torque_offset_nm == pytest.approx(-8 * way, abs=1.5)
    assert learned.radius_share == pytest.approx(1 + 0.025 * way, abs=0.003)


@pytest.mark.parametrize("each_way_s", [0, 0.01, 0.02, 0.03])
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_the_bus_delay_is_found_within_one_tip_in(design, each_way_s):
    steps = [{"at_s": 0.5, "pedal_pct": 40}]
    plant = {"bus_delay_s": each_way_s}
    result = drive(car(design), 1.5, start={"speed_kmh": 60}, drive=steps, plant=plant)
    assert result.learned.delay_s == pytest.approx(2 * each_way_s)


@pytest.mark.parametrize(("dead_s", "hysteresis_bar"), [(0, 0), (0.018, 0.18)])
def test_the_valves_are_learned(dead_s, hysteresis_bar):
    plant = {"valve_dead_time_s": dead_s, "valve_hysteresis_bar": hysteresis_bar}
    learned = town(car("dct7"), plant=plant).learned
    assert learned.valve_dead_time_s == pytest.approx(dead_s, abs=0.003)
    assert learned.valve_hysteresis_bar == pytest.approx(hysteresis_bar, abs=0.03)


def test_learned_values_stay_within_their_band():
    plant = {"friction_scale": 0.8, "kiss_point_scale": 1.15}
    result = town(car("dct7"), plant=plant, settings={"calibration.learning_band": 0.1})
    for s in (1, 2):
        assert result.signals[f"clutch{s}_gain_pct"][10:].min() == 90
        assert result.signals[f"clutch{s}_kiss_point_bar"].max() == pytest.approx(1.1 * 1.5)


def test_they_are_in_use_from_the_start_and_outlast_a_reset():
    worn = replace(car("dct7"), learned=Learned([1.12, 0.92], [0.8, 1.2]))
    reset = [{"kind": "controller_reset", "at_s": 0.5}]
    result = drive(worn, 1, start={"lever": "P"}, fault=reset)
    assert (result.learned.kiss_share, result.learned.gain_share) == ([1.12, 0.92], [0.8, 1.2])
    for tick in (20, -1):
        assert result.signals["clutch1_kiss_point_bar"][tick] == pytest.approx(1.12 * 1.5)
        assert result.signals["clutch2_gain_pct"][tick] == 120


def test_a_sensor_that_has_failed_teaches_nothing():
    dead = [{"kind": "sensor_dead", "target": "engine_speed"}]
    learned = town(car("dct7"), 1, fault=dead).learned
    assert [*learned.gain_share, *learned.kiss_share] == pytest.approx([1] * 4, abs=0.02)


def test_the_thermal_estimate_follows_the_plates():
    steps = [{"at_s": 1, "speed_kmh": 2}]
    signals = drive(
        car("dct7"),
        20,
        start={"brake_pct": 50, "grade_pct": 20},
        drive=steps,
        plant={"friction_slope": 0},
    ).signals
    true_c = signals["clutch1_temperature_c"][10:]
    assert true_c.max() > 140
    assert signals["clutch1_estimate_c"][10:] == pytest.approx(true_c, abs=5)

"""Designs of format 2 as they were first read. Between them, they use its new keys."""

from pathlib import Path

import pytest

from shiftbench import load_car, rate

STORED = Path(__file__).with_name("format2")


def overall_ratios(car):
    return [ratio * car.parameters.final_ratio for ratio in car.ratios.values()]


def test_the_stored_engine_car_is_still_the_same():
    car = load_car(STORED / "engine.toml")
    assert overall_ratios(car) == pytest.approx([-13.53, 14.35, 8.61, 5.74, 4.16, 3.2])
    assert car.parameters.dry_clutches == 1
    assert car.design.clutches.full_torque_nm == pytest.approx(400)


def test_the_stored_electric_car_is_still_the_same():
    car = load_car(STORED / "motor.toml")
    assert overall_ratios(car) == pytest.approx([21.875, 12.5, 7.5])
    assert car.parameters.rolling_n_s_m == pytest.approx(5.4)
    assert car.parameters.motor_base_rpm == pytest.approx(1790.5, abs=0.1)


def test_the_ratings_keep_their_keys():
    stored = rate(STORED / "motor.toml").as_dict()
    assert {"results", "findings", "notes", "assumed", "first_to_fail"} <= stored.keys()
    assert {"key", "value", "rule"} <= stored["assumed"][0].keys()

"""Findings on a whole car: parts that don't suit each other, and shifts that physics forbids."""

from math import pi

import pytest

from shiftbench.design.derive import shift_times
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.load import load_design
from shiftbench.design.ratings import rate
from tests.design.variants import changed


@pytest.mark.parametrize(
    ("preset", "part", "quantity", "changes"),
    [
        ("hatch7", "clutches", "reserve", {"clutches.capacity_nm": 220}),
        ("student6", "clutches", "reserve", {"clutches.capacity_nm": 720}),
        ("sports8", "clutches", "warming in a launch", {"clutches.heat_capacity_j_k": 300}),
        ("truck4", "driveshaft", "shuffle", {"driveline.stiffness_nm_rad": 5000}),
        ("student6", "driveshaft", "shuffle", {"driveline.stiffness_nm_rad": 40_000}),
        ("truck4", "driveshaft", "damping ratio", {"driveline.damping_nm_s_rad": 100}),
        ("truck4", "gear 1", "gradeability", {"final_drive.ratio": 1}),
        ("saloon2", "motor", "slowing by regeneration", {"motor.regeneration_nm": 300}),
        ("student6", "engine", "first gear at idle", {"final_drive.ratio": 2}),
        ("student6", "gear 6", "top speed", {"gears.6.ratio": 0.1}),
        (
            "student6",
            "gear 1",
            "tug of its cone",
            {"synchronisers.1-3": {"cones": 2, "cone_radius_mm": 40}},
        ),
        (
            "student6",
            "gear 1",
            "fling of its cone",
            {"synchronisers.1-3": {"cones": 3}, "final_drive.ratio": 9},
        ),
        ("coupe7", "shift 1 to 2", "least time", {"engine.inertia_kg_m2": 0.9}),
        ("coupe7", "shift 4 to 2", "least time", {"engine.inertia_kg_m2": 1.5}),
        ("truck4", "shift 1 to 2", "out of gear at the red line", {"motor.inertia_kg_m2": 0.6}),
    ],
)
def test_each_check_fires(preset, part, quantity, changes):
    assert (part, quantity) in {
        (f.part, f.quantity) for f in rate(changed(preset, changes)).findings
    }


def test_the_shuffle_is_that_which_the_plant_shows():
    assert rate("dct7").value("driveshaft", "shuffle") == pytest.approx(3.3, abs=0.05)


def test_at_constant_power_a_rotor_takes_its_energy_over_the_power():
    car = Powertrain.of(load_design("saloon2"))
    fast_rad_s = 16_000 * pi / 30
    inertia_kg_m2 = car.source.inertia_kg_m2 + car.shaft_inertia_kg_m2(0)
    matching_s = inertia_kg_m2 * fast_rad_s**2 * (1 - (8.05 / 15.563) ** 2) / 2 / 335e3
    (finding,) = rate("saloon2").findings
    assert finding.value == pytest.approx(matching_s + 9.6 / 200 + 0.03 + 0.045, rel=1e-3)


def test_an_upshift_takes_its_step_over_the_jerk_and_the_engines_momentum_over_its_torque():
    flat = {"engine.torque_nm": [100] * 7, "engine.drag_nm": [10] * 7, "engine.inertia_kg_m2": 0.1}
    car = Powertrain.of(changed("hatch7", flat))
    first, second = 3.5 * 4.8 / 0.307, 2.087 * 4.8 / 0.307
    road_n = 0.01 * 1325 * 9.81 + 0.6 * 0.64 * 10**2
    before, after = ((95 * i - road_n) / (1325 + 0.1 * i**2) for i in (first, second))
    expected_s = (before - after) / 20 + 0.1 * 10 * (first - second) / 110 + 0.04
    assert shift_times.upshift(car, 1, 36, 100).time_s(20) == pytest.approx(expected_s, rel=1e-3)

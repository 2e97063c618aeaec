import numpy as np
import pytest

from shiftbench.studies.campaign.analysis import explained_share, summarise
from tests.studies.campaign.support import campaign


def cells(values):
    return [str(value) for value in values]


def test_the_shares_of_the_ishigami_function_are_its_first_order_indices():
    x = np.random.default_rng(1).uniform(-np.pi, np.pi, (3, 20_000))
    y = np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])
    # Ten slices keep sinc² of a sine's variance: 97 % of the first term's, 88 % of the second's.
    wanted = [0.3139 * np.sinc(0.1) ** 2, 0.4424 * np.sinc(0.2) ** 2, 0]
    assert [explained_share(cells(each), y) for each in x] == pytest.approx(wanted, abs=0.015)


def test_on_a_grid_the_shares_of_a_sum_are_exact():
    a, b = np.repeat([0, 1], 2), np.tile([0, 1], 2)
    assert explained_share(["cold", "cold", "warm", "warm"], 2 * a + b, False) == pytest.approx(0.8)
    assert explained_share(cells(b), 2 * a + b, False) == pytest.approx(0.2)


def test_chance_seldom_makes_a_driver_among_few_samples():
    random = np.random.default_rng(2)
    found = [explained_share(cells(random.random(30)), random.random(30)) for _ in range(300)]
    assert np.count_nonzero(found) < 12


def test_the_summary_names_the_driver_and_the_worst_case_in_either_direction():
    planned = campaign("plant.extra_mass_kg=0:300:4", "plant.cold_oil=false,true")
    rows = {}
    for number in range(1, 9):
        mass_kg, cold = planned.case(number)[1].values()
        made = {"peak_jerk_m_s3": str(5 + cold), "wheel_torque_pct": str(90 - mass_kg / 10)}
        rows[number] = planned.row(number, "failed" if cold else "passed", "") | made
    found = summarise(planned, rows)["scenarios"]["test"]
    jerk, torque = found["measures"]["peak_jerk_m_s3"], found["measures"]["wheel_torque_pct"]
    assert (jerk["driver"], torque["driver"]) == ("plant.cold_oil", "plant.extra_mass_kg")
    assert (torque["min"], torque["median"], torque["max"]) == (60, 75, 90)
    assert "plant.extra_mass_kg=300" in torque["worst"][0]["command"]
    assert "plant.cold_oil=true" in jerk["worst"][0]["command"]
    assert found["failing"]["driver"] == "plant.cold_oil"

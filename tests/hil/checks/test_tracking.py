"""A trace that asks more than a car can give."""

import numpy as np
import pytest

from shiftbench.hil.ability import Ability
from shiftbench.hil.checks.tracking import Tracking
from tests.hil.support import car, rows

# To 100 km/h in 5 s. With 152 kW at its wheels, the truck needs over 19 s.
TRACE = np.array([0, 5, 10, 90.0]), np.array([0, 0, 100, 100.0])


def checks(power_kw, block):
    """Judge a truck that has its first gear's pull, then this power, and no road load."""
    truck = car("truck4")
    tracking = Tracking(*TRACE, Ability(truck.parameters, truck.ratios))
    since_s = np.maximum(np.arange(9001) / 100 - 5, 0)
    speed_m_s = np.minimum(3.5 * since_s, np.sqrt(2000 * power_kw * since_s / 7500))
    samples = rows(9001, speed_kmh=np.minimum(3.6 * speed_m_s, 100))
    for first in range(0, len(samples), block):
        tracking.feed(samples[first : first + block])
    return tracking.checks(90, samples[:, 1].sum() / 360)


@pytest.mark.parametrize("block", [9001, 7])
def test_a_car_that_gives_all_it_has_passes_and_the_report_says_so(block):
    speed, distance = checks(130, block)
    assert (speed.passed, distance.passed) == (True, True)
    assert "can't follow the trace at full pedal for 18" in speed.message
    assert "that the car can't make at full pedal" in distance.message


def test_a_car_that_holds_back_is_not_excused():
    assert [check.passed for check in checks(70, 9001)] == [False, False]

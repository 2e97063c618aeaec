"""The brakes keep a gear that can't be left from over-speeding downhill."""

import pytest

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.safety.guard import Guard
from tests.controller.safety.toy import WHEEL_NM, actuators, calibration, repeat, signals

# 99.5 % of 7,000 rpm, in first and in reverse.
FIRST_KMH = 69.65
REVERSE_KMH = 69.65 * 4 / 3


def braking_m_s2(sig, box, electric=0, guard=None):
    return (guard or Guard()).brake_nm(calibration(electric=electric), sig, box) / WHEEL_NM


@pytest.mark.parametrize(("gear", "top_kmh", "way"), [(1, FIRST_KMH, 1), (-1, REVERSE_KMH, -1)])
@pytest.mark.parametrize(
    ("beyond_kmh", "accel_m_s2", "hill_m_s2", "expected_m_s2"),
    [
        (0.0, 1.0, 1.0, 1.0),
        # 4 m/s² for each m/s, from before the limit on, and 1.2 m/s² at the most.
        (0.36, 1.0, 1.0, 1.4),
        (-0.45, 1.0, 1.0, 0.5),
        (-5.0, 1.0, 1.0, 0.0),
        (10.0, 1.0, 1.0, 2.2),
        # The drive is left to its limiter, and the engine's braking helps.
        (0.0, 3.0, 1.0, 1.0),
        (0.0, 0.4, 1.0, 0.4),
        (10.0, -1.0, -1.0, 1.2),
    ],
)
def test_it_takes_what_the_hill_adds(
    gear, top_kmh, way, beyond_kmh, accel_m_s2, hill_m_s2, expected_m_s2
):
    speed_kmh = way * (top_kmh + beyond_kmh)
    sig = signals(speed_kmh, accel_m_s2=way * accel_m_s2, road_m_s2=-way * hill_m_s2)
    assert braking_m_s2(sig, actuators((gear, 0)), electric=1) == pytest.approx(expected_m_s2)


def test_it_allows_for_its_own_braking_as_late_as_that_shows():
    guard, sig, box = Guard(), signals(FIRST_KMH, accel_m_s2=1.0, road_m_s2=-1.0), actuators((1, 0))
    braking_m_s2(sig, box, 1, guard)
    # One step of a lag of 0.1 s, and one of 0.15 s.
    assert braking_m_s2(sig, box, 1, guard) == pytest.approx(1 + 1 / 11 / 16)


def test_braking_that_does_not_arrive_is_not_allowed_for():
    guard, box = Guard(), actuators((1, 0))
    sig = signals(FIRST_KMH, accel_m_s2=1.0, road_m_s2=-1.0, unheard=True)
    assert repeat(lambda: braking_m_s2(sig, box, 1, guard), 1.0) == pytest.approx(1)


def test_it_brakes_only_for_a_gear_that_is_tied_to_the_wheels():
    def brakes(box, electric=0, **values):
        return braking_m_s2(signals(100.0, **values), box, electric) > 0

    assert not brakes(actuators((1, 2)))
    assert not brakes(actuators((1, 2), (0, 100)))
    assert not brakes(actuators((0, 0)), electric=1)
    assert not brakes(actuators((1, 0)), electric=1, speed_known=False)
    assert brakes(actuators((1, 2), (100, 100)))
    assert brakes(actuators((1, 2)), trusted=False)
    closing = actuators((1, 2))
    closing.clutches[0].request_bar = 2.1
    assert brakes(closing)
    stuck = actuators((1, 2))
    stuck.shafts[0].failed = True
    assert brakes(stuck)


def test_a_gear_that_will_not_come_out_still_counts():
    box = actuators()
    shaft = box.shafts[0]
    shaft.left, shaft.state, shaft.phase_s, shaft.unsure = 1, ShaftState.WITHDRAW, 0.39, True
    assert braking_m_s2(signals(100.0), box, electric=1) > 0

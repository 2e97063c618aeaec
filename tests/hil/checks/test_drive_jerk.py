"""The jerk between shifts."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from shiftbench.dbc.values import Lever, Program
from shiftbench.hil.checks.drive_jerk import DriveJerk
from tests.hil.support import Scripted, failed, rows, run_against

NM_PER_M_S2 = 500.0


def surge(jerk_m_s3, at_s=3.0):
    """A wheel torque that rises like tanh, too slowly for the filter to change its slope."""
    return lambda t: NM_PER_M_S2 * jerk_m_s3 * 0.15 * np.tanh((t - at_s) / 0.15)


def judged(made, shifts=(), block=10_000):
    judge = DriveJerk(NM_PER_M_S2)
    for first in range(0, len(made), block):
        judge.feed(made[first : first + block])
    return judge.checks(shifts)


@pytest.mark.parametrize(
    ("pedal_pct", "jerk_m_s3", "passed"),
    [
        (50, 11.8, [True, True]),
        (50, -12.2, [False, True]),
        (51, 29.5, [True, True]),
        (51, 30.5, [True, False]),
    ],
)
def test_the_limit_is_12_up_to_half_pedal_and_30_beyond(pedal_pct, jerk_m_s3, passed):
    checks = judged(rows(600, wheel_torque_nm=surge(jerk_m_s3), pedal_pct=pedal_pct))
    assert [check.passed for check in checks] == passed
    assert (checks[1].value, checks[1].time_s) == (pytest.approx(abs(jerk_m_s3), rel=0.005), 3)


def test_a_tip_out_counts_with_the_pedal_that_it_came_from():
    made = rows(600, wheel_torque_nm=surge(-20), pedal_pct=lambda t: 80 * (t < 2.8))
    assert [check.passed for check in judged(made)] == [True, True]


@pytest.mark.parametrize("seed", range(3))
def test_the_verdict_does_not_depend_on_the_size_of_the_blocks(seed):
    random = np.random.default_rng(seed)
    made = rows(
        900,
        wheel_torque_nm=random.normal(0, 60, 900).cumsum(),
        pedal_pct=np.repeat([20, 70, 20, 20, 70, 20], 150),
        faults=lambda t: (t > 4) & (t < 4.2),
    )
    # Leaving out all but one second at a time shows each second's worst peak.
    for second in range(9):
        others = [SimpleNamespace(time_s=0, end_s=second - 0.2)]
        others += [SimpleNamespace(time_s=second + 1, end_s=9)]
        whole = judged(made, others)
        assert all(judged(made, others, block) == whole for block in (7, 128, 153))
    assert judged(made, block=1) == judged(made)
    assert judged(made)[0].value > 0


@pytest.mark.parametrize(
    ("signals", "counts"),
    [
        ({}, True),
        ({"program": Program.SPORT}, False),
        ({"lever": Lever.S}, False),
        ({"program": lambda t: Program.SPORT * (t < 1)}, True),
        ({"faults": lambda t: (t > 2.4) & (t < 2.5)}, False),
        ({"faults": lambda t: t > 4}, True),
        ({"speed_kmh": 30, "brake_pct": lambda t: 30 * (t > 2.5)}, False),
        ({"speed_kmh": 30, "brake_pct": 30}, True),
        ({"speed_kmh": lambda t: 5 * (t < 2.5), "brake_pct": 30}, False),
        # A garage shift, with a foot that comes down on the brake of a standing car.
        ({"brake_pct": lambda t: 30 * (t > 2.5)}, True),
    ],
)
def test_sport_faults_and_what_the_brake_does_are_left_out(signals, counts):
    checks = judged(rows(600, wheel_torque_nm=surge(40), **signals))
    assert [check.passed for check in checks] == [not counts] * 2


@pytest.mark.parametrize(
    ("time_s", "end_s", "counts"), [(2.5, 2.85, False), (2, 2.75, True), (3.05, 4, True)]
)
def test_a_shift_is_left_to_its_own_limit_until_it_has_settled(time_s, end_s, counts):
    shift = SimpleNamespace(time_s=time_s, end_s=end_s)
    assert judged(rows(600, wheel_torque_nm=surge(40)), [shift])[1].passed != counts


@pytest.mark.parametrize(("rise_s", "rough"), [(0.01, True), (0.8, False)])
def test_it_fires_on_a_controller_that_steps_its_torque(rise_s, rough):
    def script(node, time_s):
        node.ask(75 * (1 - math.cos(math.pi * min(max(time_s - 0.2, 0) / rise_s, 1))))

    text = """
        duration_s = 1.3
        start = {speed_kmh = 20, gear = 1, pedal_pct = 50}
        checks.shift_quality = ["drive_jerk"]
    """
    result, _ = run_against(Scripted("ev2", script), text, "ev2")
    assert failed(result) == ({"gentle_drive_jerk", "drive_jerk"} if rough else set())

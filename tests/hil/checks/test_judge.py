"""Expectations, trouble codes, tracking and the energy balance, on made-up rows."""

import numpy as np
import pytest

from shiftbench.controller.codes import Code
from shiftbench.hil.checks.judge import Judge
from shiftbench.hil.checks.tracking import Tracking
from tests.hil.support import car, rows, scenario

LOST = 1 << Code.LOST_CHASSIS
FAULT = 'fault = [{kind = "lost_frames", target = "Chassis", at_s = 1}]\n'


def failures(text, samples):
    """The failed checks, which must not depend on how the rows are cut into blocks."""
    script = scenario("duration_s = 10\n" + text)
    verdicts = []
    for block in (len(samples), 13):
        judge = Judge(car("dct7"), script, script.spec.fault, car("dct7").parameters)
        for first in range(0, len(samples), block):
            judge.feed(samples[first : first + block])
        verdicts.append(judge.checks(judge.shifts(), 0))
    assert verdicts[0] == verdicts[1]
    return [check for check in verdicts[0] if not check.passed]


@pytest.mark.parametrize(
    ("keys", "passed"),
    [
        ('reach = "gear == 3", within_s = 3', True),
        ('reach = "gear == 3", within_s = 2.99', False),
        ('at_s = 4, reach = "gear == 3"', False),
        ('when = "speed_kmh >= 20", reach = "gear == 3", within_s = 1', True),
        ('when = "speed_kmh > 99", always = "gear >= 0"', False),
        ('at_s = 3, always = "gear == 3", for_s = 0.99', True),
        ('at_s = 3, always = "gear == 3", for_s = 1', False),
        ('at_s = 3, always = "gear >= 3", for_s = 9', False),
        ('when = "gear == 2", delay_s = 1, never = "gear <= 2"', True),
        ('never = "gear == 4 and speed_kmh > 45"', False),
        ('at_end = "gear == 5 and lever == P"', True),
        ('at_end = "gear != 5"', False),
    ],
)
def test_expectations(keys, passed):
    samples = rows(501, gear=np.floor, speed_kmh=lambda t: 10 * t)
    assert (not failures(f"expect = [{{{keys}}}]", samples)) == passed


def test_a_failed_expectation_says_what_was_found():
    (check,) = failures('expect = [{always = "lever == D"}]', rows(9, lever=2))
    assert (check.name, check.message) == ("always lever == D", "at 0.00 s lever = n")


@pytest.mark.parametrize(
    ("text", "code_s", "reason"),
    [
        ("", 2, "with no fault injected"),
        (FAULT, 0.5, "with no fault injected"),
        (FAULT, 2, None),
        (FAULT + "checks.codes = []", 2, "not expected"),
        (FAULT + 'checks.codes = ["U0121"]', 2, None),
        (FAULT + 'checks.codes = ["lost_chassis"]', 9, "never set"),
        (FAULT + 'checks = {codes = [], optional_codes = ["lost_chassis"]}', 2, None),
    ],
)
def test_trouble_codes(text, code_s, reason):
    samples = rows(
        300, active_codes=lambda t: LOST * (t > code_s), faults=lambda t: (t >= 1) * bool(text)
    )
    messages = [check.message for check in failures(text, samples)]
    assert len(messages) == bool(reason)
    assert all(reason in message for message in messages)


def test_a_code_stored_before_the_run_is_not_held_against_it():
    assert not failures("", rows(300, stored_codes=lambda t: LOST * (t > 0.05)))
    assert failures("", rows(300, stored_codes=lambda t: LOST * (t > 1)))


def test_the_energy_balance_must_close_within_half_a_percent():
    assert not failures("", rows(2, throughput_kj=1000, energy_error_kj=-4.9))
    (check,) = failures("", rows(2, throughput_kj=1000, energy_error_kj=-5.1))
    assert check.name == "energy_balance"


def test_shift_quality_is_not_passed_by_never_shifting():
    (check,) = failures("checks.shift_quality = true", rows(9))
    assert check.name == "shift_quality"


@pytest.mark.parametrize(
    ("late_s", "fast_kmh", "verdicts"),
    [
        (0.9, 0, [True, True]),
        (1.6, 0, [False, True]),
        (0, 1.9, [True, False]),
        (0, 2.1, [False] * 2),
    ],
)
def test_tracking_allows_a_second_and_two_kmh(late_s, fast_kmh, verdicts):
    time_s, speed_kmh = np.array([0.0, 10, 80, 90, 100]), np.array([0.0, 50, 50, 0, 0])
    tracking = Tracking(time_s, speed_kmh)
    samples = rows(10_001, speed_kmh=lambda t: np.interp(t - late_s, time_s, speed_kmh) + fast_kmh)
    for first in range(0, len(samples), 333):
        tracking.feed(samples[first : first + 333])
    distance_m = samples[:, 1].sum() / 360
    assert [check.passed for check in tracking.checks(100, distance_m)] == verdicts

"""Shifts are found and measured in made-up rows whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from shiftbench.hil.checks.finder import ShiftFinder
from shiftbench.hil.checks.measures import Gearbox, low_pass
from shiftbench.hil.checks.quality import judge_quality, judge_shifts
from shiftbench.hil.scenarios.schema import ExpectShift
from tests.hil.support import rows

DCT = Gearbox(False, {1: 3.0, 2: 2.0, 3: 1.5}, {1: 0, 2: 1, 3: 0})
EV = Gearbox(True, {1: 2.5, 2: 1.3}, {1: 0, 2: 0})


def steps(first, **changes):
    """A signal that takes a new value from tick N on, for each `tN=value`."""
    values = np.full(1000, float(first))
    for tick, value in changes.items():
        values[int(tick[1:]) :] = value
    return values


def upshift(**signals):
    """Decided at 4.00 s, which the next row shows; locked at 4.40 s; ended at 4.50 s."""
    usual = {
        "tcu_gear": steps(1, t451=2),
        "target_gear": steps(1, t401=2),
        "odd_gear": 1,
        "even_gear": 2,
        "clutch2_locked": steps(0, t440=1),
        "driver_torque_nm": 100,
        "pedal_pct": 30,
        "output_speed_rpm": 1000,
        "input_speed_rpm": steps(3000, t410=3060, t420=2000),
        "wheel_torque_nm": steps(1200, t410=600, t430=800),
        "clutch_heat_kj": steps(1, t420=3.5),
    }
    return rows(1000, **usual | signals)


def find(samples, gearbox=DCT, block=1000):
    finder = ShiftFinder(gearbox)
    for first in range(0, len(samples), block):
        finder.feed(samples[first : first + block])
    finder.finish()
    return finder


def test_the_filter_is_scipys_zero_phase_butterworth():
    noise = np.random.default_rng(1).normal(size=600)
    expected = signal.filtfilt(*signal.butter(2, 10, fs=100), noise)
    assert low_pass(noise)[80:-80] == pytest.approx(expected[80:-80], abs=1e-8)


def test_an_upshift_has_the_measures_that_it_was_made_with():
    (shift,) = find(upshift(accel_m_s2=lambda t: 0.5 * np.sin(2 * np.pi * 2 * t))).shifts
    assert (shift.time_s, shift.from_gear, shift.to_gear, shift.duration_s) == (4.0, 1, 2, 0.4)
    assert (shift.flare_rpm, shift.wheel_torque_pct, shift.clutch_heat_kj) == (60, 75, 2.5)
    assert (shift.preselected, shift.power_on, shift.same_shaft) == (True, True, False)
    assert shift.peak_jerk_m_s3 == pytest.approx(0.5 * 2 * np.pi * 2, rel=0.01)


@pytest.mark.parametrize(("tick", "counts"), [(380, False), (420, True), (458, True), (490, False)])
def test_jerk_counts_from_the_decision_until_after_the_lock(tick, counts):
    (shift,) = find(upshift(accel_m_s2=steps(0, **{f"t{tick}": 1}))).shifts
    assert (shift.peak_jerk_m_s3 > 15) == counts
    assert (shift.peak_jerk_m_s3 < 1) != counts


def test_a_lock_that_does_not_last_is_not_the_end():
    (shift,) = find(upshift(clutch2_locked=steps(0, t425=1, t428=0, t444=1))).shifts
    assert shift.duration_s == 0.44


def test_a_shift_into_slip_ends_with_the_controller():
    (shift,) = find(upshift(clutch2_locked=0, even_gear=steps(0, t420=2))).shifts
    assert (shift.locked, shift.duration_s, shift.preselected) == (False, 0.5, False)


def test_a_change_of_mind_is_no_completed_shift():
    finder = find(upshift(tcu_gear=1, target_gear=steps(1, t401=2, t421=1)))
    assert not finder.shifts
    assert [(s.completed, s.duration_s) for s in finder.abandoned] == [(False, 0.2)]


def test_moving_off_and_reversing_are_no_shifts():
    finder = find(upshift(tcu_gear=steps(0, t200=1, t600=-1), target_gear=steps(1, t500=-1)))
    assert finder.shifts == finder.abandoned == []


def test_an_electric_shift_ends_when_the_dogs_engage():
    gear = steps(1, t415=0, t433=2)
    samples = upshift(gear=gear, odd_gear=gear, dog_slip_rpm=steps(0, t433=21, t434=0))
    (shift,) = find(samples, EV).shifts
    assert (shift.duration_s, shift.out_of_gear_s, shift.dog_slip_rpm) == (0.33, 0.18, 21)
    assert shift.preselected is None


@pytest.mark.parametrize(
    ("back_tick", "changes", "reversal"),
    [
        (600, {}, True),
        (700, {}, False),
        (600, {"pedal_pct": steps(30, t550=60)}, False),
        (600, {"active_program": 3}, False),
    ],
)
def test_hunting_is_a_quick_reversal_that_the_driver_did_not_ask_for(back_tick, changes, reversal):
    samples = upshift(
        target_gear=steps(1, t401=2, **{f"t{back_tick}": 1}),
        tcu_gear=steps(1, t451=2, **{f"t{back_tick + 50}": 1}),
        **changes,
    )
    assert [shift.reversal for shift in find(samples).shifts] == [False, reversal]
    assert find(samples, block=1).shifts == find(samples, block=37).shifts == find(samples).shifts


@pytest.mark.parametrize(
    ("name", "just_good", "just_bad"),
    [
        ("upshift_time", {"duration_s": 1.0}, {"duration_s": 1.01}),
        ("gentle_jerk", {"peak_jerk_m_s3": 10, "pedal_pct": 50}, {"peak_jerk_m_s3": 10.1}),
        ("jerk", {"peak_jerk_m_s3": 20, "pedal_pct": 51}, {"peak_jerk_m_s3": 20.1}),
        ("wheel_torque", {"wheel_torque_pct": 70}, {"wheel_torque_pct": 69.9}),
        ("flare", {"flare_rpm": 100}, {"flare_rpm": 101}),
        (
            "kickdown_time",
            {"upshift": False, "same_shaft": True, "duration_s": 0.9},
            {"duration_s": 0.91},
        ),
        ("out_of_gear", {"out_of_gear_s": 0.25}, {"out_of_gear_s": 0.26}),
        ("dog_slip", {"dog_slip_rpm": 50}, {"dog_slip_rpm": 51}),
        ("hunting", {}, {"reversal": True}),
        ("preselection", {}, {"preselected": False}),
    ],
)
def test_each_limit_fails_just_beyond_its_bound(name, just_good, just_bad):
    good = replace(find(upshift()).shifts[0], **just_good)
    assert all(check.passed for _, check in judge_quality([good]))
    verdicts = judge_quality([good, replace(good, **just_bad)])
    assert [check.name for _, check in verdicts if not check.passed] == [name]


@pytest.mark.parametrize(
    ("pedal_pct", "allowed_s"), [(5, 1), (30, 1), (55, 0.75), (80, 0.5), (100, 0.5)]
)
def test_an_upshift_is_allowed_less_time_the_deeper_the_pedal_at_its_decision(pedal_pct, allowed_s):
    (shift,) = find(upshift(pedal_pct=steps(pedal_pct, t410=100))).shifts
    assert shift.allowed_s == allowed_s
    for excess_s in (0, 0.01):
        check = dict(judge_quality([replace(shift, duration_s=allowed_s + excess_s)]))[
            "upshift_time"
        ]
        assert (check.passed, check.limit) == (not excess_s, allowed_s)


@pytest.mark.parametrize(
    ("gearbox", "signals"),
    [
        (replace(DCT, warm=False), {}),
        (DCT, {"driver_torque_nm": -10}),
        (DCT, {"even_gear": steps(0, t420=2)}),
        (EV, {"odd_gear": steps(1, t433=2)}),
    ],
)
def test_only_a_preselected_power_on_upshift_in_warm_oil_is_timed(gearbox, signals):
    (shift,) = find(upshift(**signals), gearbox).shifts
    assert shift.allowed_s is None
    assert "upshift_time" not in dict(judge_quality([replace(shift, duration_s=2)]))


@pytest.mark.parametrize(
    ("keys", "passed"),
    [
        ({"which": "from == 1 and to == 2", "that": "duration_s <= 0.4"}, True),
        ({"that": "flare_rpm < 50"}, False),
        ({"that": "dog_slip_rpm < 50"}, False),
        ({"which": "to == 3"}, False),
        ({"which": "upshift == false", "at_most": 0}, True),
        ({"at_most": 0}, False),
        ({"at_least": 2}, False),
    ],
)
def test_a_scenario_expects_its_own_shifts(keys, passed):
    assert judge_shifts(ExpectShift(**keys), find(upshift()).shifts).passed == passed

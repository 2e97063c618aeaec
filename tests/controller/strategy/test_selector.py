"""The range follows the lever as soon as that is safe, and no sooner."""

import pytest

from shiftbench.controller.strategy.selector import Range, Selector
from tests.controller.safety.toy import D, N, P, R, S, calibration, repeat, seconds_until, signals

CAL = calibration()


def resting_in(lever, speed_kmh=0.0):
    selector, sig = Selector(), signals(speed_kmh, lever=lever, park_engaged=lever == P)
    selector.take_over(sig)
    repeat(lambda: selector.step(CAL, sig), 0.2)
    return selector


def reaches_after_s(selector, state, sig, cal=CAL):
    return seconds_until(lambda: selector.step(cal, sig) or selector.state == state, 1.0)


def about(seconds):
    return pytest.approx(seconds, abs=0.021)


@pytest.mark.parametrize(
    ("lever", "state", "direction"),
    [
        (P, Range.PARK, 0),
        (R, Range.REVERSE, -1),
        (N, Range.NEUTRAL, 0),
        (D, Range.DRIVE, 1),
        (S, Range.DRIVE, 1),
    ],
)
def test_after_a_start_it_follows_the_lever_at_once_and_stays(lever, state, direction):
    selector, sig = Selector(), signals(lever=lever)
    selector.take_over(sig)
    for _ in range(30):
        selector.step(CAL, sig)
        assert (selector.state, selector.direction()) == (state, direction)


def test_a_pawl_that_is_in_stays_in_through_a_start():
    selector = Selector()
    selector.take_over(signals(lever=D, park_engaged=True))
    assert selector.state == Range.PARK


@pytest.mark.parametrize(
    ("lever", "state", "speed_kmh", "taken"),
    [
        (D, Range.DRIVE, 100, True),
        (D, Range.DRIVE, -2.9, True),
        (D, Range.DRIVE, -3.1, False),
        (R, Range.REVERSE, -20, True),
        (R, Range.REVERSE, 2.9, True),
        (R, Range.REVERSE, 3.1, False),
    ],
)
def test_d_and_r_are_debounced_and_wait_for_a_car_that_rolls_against_them(
    lever, state, speed_kmh, taken
):
    after_s = reaches_after_s(resting_in(N), state, signals(speed_kmh, lever=lever))
    assert after_s == (about(0.1) if taken else None)


@pytest.mark.parametrize(("lever", "state"), [(D, Range.DRIVE), (R, Range.REVERSE)])
def test_d_and_r_wait_for_the_pawl_and_are_left_at_once(lever, state):
    assert reaches_after_s(resting_in(N), state, signals(lever=lever, park_engaged=True)) is None
    assert reaches_after_s(resting_in(lever), Range.NEUTRAL, signals(lever=N)) == 0.01


def test_d_and_s_are_one_place():
    selector = resting_in(N)
    repeat(lambda: selector.step(CAL, signals(lever=D)), 0.06)
    assert reaches_after_s(selector, Range.DRIVE, signals(lever=S)) == about(0.04)


@pytest.mark.parametrize(
    ("values", "parks"),
    [
        ({"vehicle_kmh": 1.4}, True),
        ({"vehicle_kmh": -1.4}, True),
        ({"speed_kmh": 1.6, "vehicle_kmh": 0}, False),
        ({"speed_kmh": -1.6, "vehicle_kmh": 0}, False),
        ({"vehicle_kmh": 1.6}, False),
        ({"vehicle_kmh": -1.6}, False),
        ({"speed_known": False}, False),
    ],
)
def test_it_parks_once_wheels_and_car_have_stood_for_150_ms(values, parks):
    after_s = reaches_after_s(resting_in(N, 10.0), Range.PARK, signals(lever=P, **values))
    assert after_s == (about(0.15) if parks else None)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("speed_kmh", "after_s"), [(0.22, 0.15), (0.23, 0.8), (1.4, 0.8)])
def test_the_brakes_get_time_to_stop_a_creeping_car(way, speed_kmh, after_s):
    sig = signals(way * speed_kmh, lever=P)
    assert reaches_after_s(resting_in(N, 10.0), Range.PARK, sig) == about(after_s)


@pytest.mark.parametrize("lever", [P, R, D])
def test_once_the_pawl_or_the_drive_has_let_go_the_car_must_prove_still_afresh(lever):
    selector = resting_in(lever)
    assert reaches_after_s(selector, Range.NEUTRAL, signals(lever=N, park_engaged=True))
    assert reaches_after_s(selector, Range.PARK, signals(lever=P)) == about(0.15)


@pytest.mark.parametrize(
    ("values", "given_up"),
    [({}, True), ({"park_engaged": True}, False), ({"trusted": False}, False)],
)
def test_in_p_it_gives_up_only_a_pawl_that_the_car_has_outrun(values, given_up):
    after_s = reaches_after_s(resting_in(P), Range.NEUTRAL, signals(5.0, lever=P, **values))
    assert after_s == (about(0.15) if given_up else None)


@pytest.mark.parametrize(
    ("needs_brake", "brake_pct", "leaves"), [(0, 0, True), (1, 5, False), (1, 7, True)]
)
def test_leaving_p_is_debounced_and_may_need_the_brake(needs_brake, brake_pct, leaves):
    sig = signals(lever=D, park_engaged=True, brake_pct=brake_pct)
    cal = calibration(brake_to_leave_park=needs_brake)
    after_s = reaches_after_s(resting_in(P), Range.NEUTRAL, sig, cal)
    assert after_s == (about(0.1) if leaves else None)

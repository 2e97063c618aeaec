"""How hard the brakes hold and stop a car that goes where the lever doesn't send it."""

import pytest

from shiftbench.controller.strategy.hill_hold import HillHold
from tests.controller.safety.toy import WHEEL_NM, D, N, P, R, actuators, calibration, signals

# The grade that pulls with 1 m/s².
UNIT_PCT = 100 / 9.81
# Each case is written for D, and mirrored for R.
both_ways = pytest.mark.parametrize(("lever", "way"), [(D, 1), (R, -1)])


def braking_m_s2(hold, speed_kmh=0.0, slope_m_s2=0.0, drive_m_s2=0.0, electric=0, **values):
    sig = signals(speed_kmh, grade_pct=UNIT_PCT * slope_m_s2, **values)
    box = actuators(output_torque_nm=100 * drive_m_s2)
    return hold.brake_nm(calibration(electric=electric), sig, box) / WHEEL_NM


@both_ways
@pytest.mark.parametrize(
    ("speed_kmh", "slope_m_s2", "drive_m_s2", "missing_m_s2", "expected_m_s2"),
    [
        # Twice the slope, seen or found, less 1.6 times the drive.
        (0.0, 1.0, 0.0, 0.0, 2.0),
        (0.0, 1.0, 0.5, 0.0, 1.2),
        (0.0, 1.0, 1.3, 0.0, 0.0),
        (0.0, 1.0, -0.5, 0.0, 2.0),
        (0.0, 1.0, 0.0, 0.7, 3.4),
        (0.0, -1.0, 0.0, 0.7, 1.4),
        (0.0, 0.07, 0.0, 0.0, 0.14),
        (0.0, 0.05, 0.0, 0.0, 0.0),
        (-0.14, 1.0, 0.0, 0.0, 2.0),
        (0.49, 1.0, 0.0, 0.0, 2.0),
        (0.51, 1.0, 0.0, 0.0, 0.0),
    ],
)
def test_it_holds_a_standing_car(
    lever, way, speed_kmh, slope_m_s2, drive_m_s2, missing_m_s2, expected_m_s2
):
    hold = HillHold(missing_m_s2=missing_m_s2)
    found = braking_m_s2(hold, way * speed_kmh, way * slope_m_s2, way * drive_m_s2, lever=lever)
    assert found == pytest.approx(expected_m_s2)


@pytest.mark.parametrize(("electric", "obeys", "m_s2"), [(1, 1, 0.4), (1, 0, 2.0), (0, 0, 0.4)])
def test_a_motor_that_disobeys_gets_no_credit(electric, obeys, m_s2):
    found = braking_m_s2(HillHold(), 0.0, 1.0, 1.0, electric, engine_obeys=obeys)
    assert found == pytest.approx(m_s2)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("lever", "away_kmh", "slope_m_s2", "missing_m_s2", "pedal_pct", "slowing_m_s2"),
    [
        (D, 0.16, 1.0, 0.0, 0, 1.2),
        (D, 2.9, 1.0, 0.4, 0, 1.2),
        # Faster, it is as gentle as the hill, unless the pedal asks for more.
        (D, 3.1, 1.0, 0.0, 0, 0.5),
        (D, 3.1, 0.2, 0.1, 0, 0.3),
        (D, 3.1, 0.0, 0.0, 0, 0.0),
        (D, 6.9, 1.0, 0.0, 20, 1.5),
        (D, 6.9, 1.0, 0.0, 100, 3.5),
        (P, 0.16, 0.0, 0.0, 0, 1.2),
        (P, 0.16, 1.0, 0.0, 0, 1.2),
        (P, 6.9, 1.0, 0.0, 100, 1.2),
        (P, 7.1, 0.0, 0.0, 100, 0.5),
    ],
)
def test_it_slows_a_car_that_rolls_away(
    way, lever, away_kmh, slope_m_s2, missing_m_s2, pedal_pct, slowing_m_s2
):
    """The car slows just as expected, so nothing is added. The drive does 0.1 m/s² of it."""
    hold = HillHold(expected_m_s2=way * slowing_m_s2, missing_m_s2=missing_m_s2)
    values = {"pedal_pct": pedal_pct, "accel_m_s2": way * slowing_m_s2}
    values["lever"] = R if (lever, way) == (D, -1) else lever
    found = braking_m_s2(hold, -way * away_kmh, way * slope_m_s2, way * 0.1, **values)
    assert found == pytest.approx(max(slope_m_s2 + missing_m_s2 + slowing_m_s2 - 0.1, 0))


@both_ways
def test_beyond_walking_pace_it_does_not_rely_on_the_grade(lever, way):
    hold = HillHold(expected_m_s2=way * 0.5, missing_m_s2=0.3)
    found = braking_m_s2(hold, -way * 14.0, way * 2.0, lever=lever, accel_m_s2=way * 0.5)
    assert found == pytest.approx(0.3 + 0.5)


@pytest.mark.parametrize("way", [1, -1])
def test_in_p_it_also_stops_a_car_that_climbs(way):
    assert braking_m_s2(HillHold(), way * 2.0, way * 0.5, lever=P) > 1.2


@pytest.mark.parametrize(("speed_kmh", "slope_m_s2"), [(0.1, 1.0), (-0.1, -1.0), (0.0, 0.0)])
def test_in_p_it_holds_firmly_until_the_pawl_is_in(speed_kmh, slope_m_s2):
    found = braking_m_s2(HillHold(missing_m_s2=0.5), speed_kmh, slope_m_s2, lever=P)
    assert found == pytest.approx(2 * abs(slope_m_s2) + 0.5 + 1.2)
    assert braking_m_s2(HillHold(), speed_kmh, slope_m_s2, lever=P, park_engaged=True) == 0


@pytest.mark.parametrize(("lever", "speed_kmh"), [(N, -2.0), (N, 0.0), (R, 15.1)])
def test_it_leaves_n_alone_and_r_at_speed(lever, speed_kmh):
    hold = HillHold(missing_m_s2=1.0)
    assert braking_m_s2(hold, speed_kmh, -1.0, lever=lever, pedal_pct=50) == 0


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("away_kmh", "wanted_m_s2", "gain_1_s"), [(6, 1.2, 10), (8, 0.5, 2.5)])
def test_it_adds_the_slowing_that_does_not_show(way, away_kmh, wanted_m_s2, gain_1_s):
    hold = HillHold()
    braking_m_s2(hold, -way * away_kmh, lever=P, accel_m_s2=-way * 1.0)
    # It expects one step of a lag of 0.3 s, and the car gains 1 m/s² instead.
    assert hold.missing_m_s2 == pytest.approx(gain_1_s * 0.01 * (wanted_m_s2 / 31 + 1))


@pytest.mark.parametrize(("way", "gain_m_s2"), [(1, 2.0), (-1, 2.0), (1, -2.0)])
def test_while_its_requests_do_not_arrive_only_the_cars_own_gain_is_missing(way, gain_m_s2):
    hold = HillHold(missing_m_s2=3.0)
    braking_m_s2(hold, way * 6, lever=P, accel_m_s2=way * gain_m_s2, unheard=True)
    assert (hold.missing_m_s2, hold.expected_m_s2) == (max(gain_m_s2, 0), way * gain_m_s2)


@pytest.mark.parametrize(
    ("away_kmh", "slope_m_s2", "doubt_m_s2", "most_m_s2"),
    [(6, 0, 0, 7.0), (8, 0, 0, 0.8), (8, 1.5, 0, 3.8), (8, 1.5, 0.5, 2.8), (8, 1.5, 3, 0.8)],
)
def test_at_speed_it_adds_little_more_than_twice_the_sure_slope(
    away_kmh, slope_m_s2, doubt_m_s2, most_m_s2
):
    hold = HillHold(missing_m_s2=7.0)
    braking_m_s2(hold, -away_kmh, slope_m_s2, lever=P, accel_m_s2=-1, slope_doubt_m_s2=doubt_m_s2)
    assert hold.missing_m_s2 == pytest.approx(most_m_s2)


@both_ways
@pytest.mark.parametrize(("speed_kmh", "expected_m_s2"), [(0.6, -2.0), (0.4, 0.0), (-0.1, 0.0)])
def test_until_it_rolls_back_a_climbing_car_is_expected_to_go_on_slowing(
    lever, way, speed_kmh, expected_m_s2
):
    hold = HillHold(expected_m_s2=9.0)
    braking_m_s2(hold, way * speed_kmh, lever=lever, accel_m_s2=way * -2.0)
    assert hold.expected_m_s2 == way * expected_m_s2


@pytest.mark.parametrize(
    ("speed_kmh", "values", "left_m_s2"),
    [
        (1.0, {}, 1.9),
        (0.0, {"lever": N}, 1.9),
        (0.0, {"brake_pct": 11}, 1.9),
        (0.0, {"brake_pct": 9}, 2.0),
        (-1.0, {"brake_pct": 11, "accel_m_s2": 1.2}, 2.0),
    ],
)
def test_it_forgets_that_once_the_car_is_free_or_the_driver_holds_it(speed_kmh, values, left_m_s2):
    hold = HillHold(expected_m_s2=1.2, missing_m_s2=2.0)
    braking_m_s2(hold, speed_kmh, **values)
    assert hold.missing_m_s2 == pytest.approx(left_m_s2)


@pytest.mark.parametrize(("last_kmh", "m_s2"), [(0.0, 6.0), (-2.9, 6.0), (-3.1, 0.0), (1.0, 0.0)])
def test_a_slow_car_whose_speed_is_lost_is_held_as_on_the_steepest_hill(last_kmh, m_s2):
    hold = HillHold(speed_kmh=last_kmh)
    assert braking_m_s2(hold, 50.0, speed_known=False, accel_m_s2=-3.0) == m_s2


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("slope_m_s2", "lost_kmh"), [(2.0, 0.072), (-2.0, 0.0)])
def test_a_climbing_car_whose_speed_is_lost_is_reckoned_to_slow(way, slope_m_s2, lost_kmh):
    hold = HillHold(speed_kmh=way * 10.0)
    braking_m_s2(hold, 50.0, way * slope_m_s2, speed_known=False)
    assert hold.speed_kmh == pytest.approx(way * (10 - lost_kmh))


@pytest.mark.parametrize(("ringing_kmh", "car_kmh"), [(2, 8), (-2, 12), (5, 7), (-5, 13)])
def test_up_to_3_kmh_of_ringing_are_not_the_cars(ringing_kmh, car_kmh):
    hold = HillHold()
    braking_m_s2(hold, 10.0, ringing_kmh=ringing_kmh)
    assert hold.speed_kmh == car_kmh


@pytest.mark.parametrize(
    ("levers", "speed_kmh", "brake_m_s2"),
    [
        ((P, P), 14.9, 2.2),
        ((P, P), -14.9, 1.2),
        ((P, P), 15.1, 0.5),
        ((P, P), -15.1, 0.5),
        ((D, P), 8, 0.5),
    ],
)
def test_p_at_walking_pace_stays_firm_if_the_car_gets_away(levers, speed_kmh, brake_m_s2):
    hold = HillHold()
    braking_m_s2(hold, 0.0, lever=levers[0])
    found_m_s2 = braking_m_s2(hold, speed_kmh, -1.0, lever=levers[1])
    assert found_m_s2 == pytest.approx(brake_m_s2, abs=0.01)


def test_a_stop_is_reckoned_for_five_seconds_from_the_last_word():
    hold = HillHold(blind_s=9.0)
    braking_m_s2(hold, 36.0, 1.0, lever=D)
    for _ in range(700):
        braking_m_s2(hold, 36.0, 1.0, lever=D, speed_known=False)
    assert hold.speed_kmh == pytest.approx(36 - 3.6 * 5, abs=0.1)


@pytest.mark.parametrize(
    ("before", "speed_kmh", "slowing_m_s2"),
    [
        ([(-2.0, True)], -2.0, 6.0),
        ([(-2.0, True), (-1.0, False)], -1.0, 6.0),
        ([(-2.0, False)], -2.0, 1.2),
        ([(0.0, True)], -2.0, 1.2),
        ([(-2.0, True), (0.0, False)], -2.0, 1.2),
        ([(-20.0, True)], -20.0, 0.5),
    ],
)
def test_a_slow_car_that_has_rolled_unbraked_is_stopped_hard(before, speed_kmh, slowing_m_s2):
    hold = HillHold()
    for was_kmh, unheard in before:
        braking_m_s2(hold, was_kmh, lever=P, unheard=unheard)
    found_m_s2 = braking_m_s2(hold, speed_kmh, lever=P)
    assert found_m_s2 - hold.missing_m_s2 == pytest.approx(slowing_m_s2)

"""The monitor allows what the driver allows and 1.3 m/s² more, and stops any strategy beyond."""

import pytest

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.codes import Code
from shiftbench.controller.safety.monitor import Monitor, _commanded_nm
from shiftbench.dbc.values import TorqueMode
from tests.controller.safety.test_interlocks import Reckless
from tests.controller.safety.toy import (
    RATIOS,
    WHEEL_NM,
    D,
    N,
    P,
    R,
    actuators,
    calibration,
    repeat,
    seconds_until,
    signals,
)
from tests.controller.support import Bus

ENGINE, MOTOR = calibration(), calibration(electric=1)
# It gives 3 m/s² in first.
PEDAL = {"pressed_pct": 30.0, "pedal_torque_nm": 75.0}


def motor(speed_kmh, **values):
    return signals(speed_kmh, least_nm=-500.0, most_nm=500.0, **values)


def driving(m_s2, gear=1):
    box = actuators((gear, 0))
    box.ask_torque(100 * m_s2 / RATIOS[gear])
    return box


def braking(m_s2, gears=(1, 0)):
    return actuators(gears, brake_request_nm=WHEEL_NM * m_s2)


def stepper(monitor, cal, sig, box):
    return lambda: monitor.check(cal, sig, box) or monitor.tripped()


def trips_after_s(cal, sig, box, monitor=None):
    return seconds_until(stepper(monitor or Monitor(), cal, sig, box), 0.6)


def about(seconds):
    return pytest.approx(seconds, abs=0.021)


@pytest.mark.parametrize(
    ("speed_kmh", "gear", "values", "limit_m_s2"),
    [
        # Creeping is 0.5 m/s², below 6 km/h.
        (0, 1, {}, 1.8),
        (5.9, 1, PEDAL | {"pedal_torque_nm": 5.0}, 1.8),
        (50, 1, {"pedal_torque_nm": 75.0}, 1.3),
        (50, 1, PEDAL | {"pedal_torque_nm": 5.0}, 1.5),
        (50, 1, PEDAL, 4.3),
        (50, 2, PEDAL, 4.3),
        (50, 1, PEDAL | {"brake_pct": 9.0}, 4.3),
        (50, 1, PEDAL | {"brake_pct": 11.0}, 1.3),
        (0, -1, {"lever": R}, -1.8),
        # At walking pace the lever says which way is ahead, and beyond it the car's own motion.
        (-6.5, 1, {}, 1.3),
        (-8, 1, {}, -1.3),
        (8, 1, {"lever": R}, 1.3),
        # The limit in reverse is 30 km/h.
        (-32, -1, PEDAL | {"lever": R}, -4.3),
        (-34, -1, PEDAL | {"lever": R}, -0.15),
    ],
)
def test_a_surge_is_stopped_after_a_quarter_of_a_second(speed_kmh, gear, values, limit_m_s2):
    sig = motor(speed_kmh, **values)
    assert trips_after_s(MOTOR, sig, driving(0.99 * limit_m_s2, gear)) is None
    assert trips_after_s(MOTOR, sig, driving(1.01 * limit_m_s2, gear)) == about(0.25)


@pytest.mark.parametrize(("speed_kmh", "lever", "way"), [(8, D, 1), (-8, R, -1), (-8, N, -1)])
# Regeneration is 1 m/s², and a descent may be cancelled.
@pytest.mark.parametrize(("climb_pct", "limit_m_s2"), [(0, 2.3), (10, 2.3), (-10, 3.281)])
def test_unasked_braking_is_stopped_after_80_ms(speed_kmh, lever, way, climb_pct, limit_m_s2):
    sig = motor(speed_kmh, lever=lever, grade_pct=way * climb_pct)
    for slowing in (braking, lambda m_s2: driving(-way * m_s2)):
        assert trips_after_s(MOTOR, sig, slowing(0.99 * limit_m_s2)) is None
        assert trips_after_s(MOTOR, sig, slowing(1.01 * limit_m_s2)) == about(0.08)


@pytest.mark.parametrize(("speed_kmh", "lever"), [(6, D), (-20, D), (20, R), (20, P)])
def test_a_car_that_is_slow_or_rolls_against_the_lever_may_be_braked(speed_kmh, lever):
    assert trips_after_s(MOTOR, motor(speed_kmh, lever=lever), braking(6.0)) is None


@pytest.mark.parametrize(
    ("gears", "ratio"), [((1, 2), 4), ((3, 2), 2), ((3, 0), 1), ((3, -1), 3), ((0, 0), 0)]
)
def test_an_engine_may_brake_as_in_the_lowest_engaged_gear(gears, ratio):
    sig, limit_m_s2 = signals(50, least_nm=-50.0), 0.5 * ratio + 1.3
    assert trips_after_s(ENGINE, sig, braking(0.99 * limit_m_s2, gears)) is None
    assert trips_after_s(ENGINE, sig, braking(1.01 * limit_m_s2, gears))


def test_what_was_allowed_fades_at_6_m_s3():
    monitor = Monitor()
    monitor.check(MOTOR, motor(50, **PEDAL), driving(3.1))
    assert trips_after_s(MOTOR, motor(50), driving(3.1), monitor) == about(0.2 + 0.25)
    monitor, sig = Monitor(), signals(50, least_nm=-50.0)
    monitor.check(ENGINE, sig, braking(2.1))
    assert trips_after_s(ENGINE, sig, braking(2.1, (0, 0)), monitor) == about(0.2 + 0.08)


@pytest.mark.parametrize("m_s2", [5.0, -5.0])
def test_a_trip_lasts_for_the_retry_time(m_s2):
    monitor = Monitor()
    assert trips_after_s(MOTOR, motor(50), driving(m_s2), monitor)
    tripped = stepper(monitor, MOTOR, motor(50), driving(0.0))
    assert seconds_until(lambda: not tripped(), 5) == about(4.0)
    assert not repeat(tripped, 0.5)


@pytest.mark.parametrize(
    ("tripped_s", "speed_kmh", "left"), [(0, 50, (75, 900)), (1, 50, (0, 0)), (1, 0, (0, 900))]
)
def test_a_trip_ends_the_drive_but_not_a_hill_hold(tripped_s, speed_kmh, left):
    box = driving(3.0)
    box.brake_request_nm = 900
    Monitor(tripped_s=tripped_s).enforce(MOTOR, motor(speed_kmh), box)
    assert (box.torque_request_nm, box.brake_request_nm) == left


def test_a_motor_drives_only_in_gear_when_asked_and_within_its_limits():
    assert _commanded_nm(MOTOR, motor(50), driving(30.0)) == 4 * 500
    left_alone, out_of_gear = driving(3.0), driving(3.0)
    left_alone.torque_mode = TorqueMode.DRIVER
    out_of_gear.shafts[0].state = ShaftState.WITHDRAW
    assert _commanded_nm(MOTOR, motor(50), left_alone) == 0
    assert _commanded_nm(MOTOR, motor(50), out_of_gear) == 0


# At 40 km/h, first turns at 4,000 rpm, second at 2,000 and third at 1,000.
@pytest.mark.parametrize(
    ("gears", "capacities_nm", "engine_rpm", "engine_nm", "output_nm"),
    [
        ((1, 0), (300, 300), 4090, 100, 4 * 100),
        ((1, 0), (300, 0), 4110, 100, 4 * 300),
        ((1, 0), (300, 0), 3890, 100, -4 * 300),
        ((1, 0), (60, 0), 4000, 100, 4 * 60),
        ((1, 0), (60, 0), 4000, -100, -4 * 60),
        ((1, 2), (300, 30), 4000, 100, 4 * 70 + 2 * 30),
        ((1, 2), (30, 300), 2000, 100, -4 * 30 + 2 * 130),
        ((3, 2), (30, 50), 3000, 100, 1 * 30 + 2 * 50),
    ],
)
def test_a_slipping_clutch_passes_its_capacity_and_a_locked_one_the_rest(
    gears, capacities_nm, engine_rpm, engine_nm, output_nm
):
    sig = signals(40, engine_rpm_ahead=engine_rpm, engine_torque_nm_ahead=engine_nm)
    assert _commanded_nm(ENGINE, sig, actuators(gears, capacities_nm)) == output_nm


@pytest.mark.parametrize(("engine_rpm", "output_nm"), [(4540.0, 4 * 100), (4570.0, 4 * 300)])
def test_the_cars_speed_tells_a_slip_only_roughly(engine_rpm, output_nm):
    engine = {"engine_rpm": engine_rpm, "engine_rpm_ahead": engine_rpm}
    sig = signals(40, engine_torque_nm_ahead=100.0, output_rpm_measured=False, **engine)
    assert _commanded_nm(ENGINE, sig, actuators((1, 0), (300, 0))) == output_nm


def test_only_one_clutch_counts_as_locked():
    sig = signals(1, engine_rpm_ahead=100.0, engine_torque_nm_ahead=100.0)
    assert _commanded_nm(ENGINE, sig, actuators((1, 2), (300, 30))) == 4 * 70 + 2 * 30


def surge(box):
    box.ask_torque(400.0)
    box.clutches[0].request_bar = 12.0


def brake(box):
    box.brake_request_nm = 4000.0


@pytest.mark.parametrize("preset", ["dct7", "ev2"])
@pytest.mark.parametrize("whim", [surge, brake])
def test_it_stops_a_strategy_that_is_wrong_on_purpose(preset, whim):
    bus = Bus(preset, 30.0, 1, Reckless()).run(0.3)
    assert bus.codes() == set()
    bus.controller.whim = whim
    bus.run(0.7)
    assert bus.codes() == {Code.MONITOR}
    requests = ("Clutch1Request", "Clutch2Request", "BrakeRequest", "TorqueMode")
    assert [bus[name] for name in requests] == [0, 0, 0, "Driver"]
    # Left alone, either would have changed the speed by 10 km/h or more.
    assert bus.controller.signals.speed_kmh == pytest.approx(29, abs=6)

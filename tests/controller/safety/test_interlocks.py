"""Whatever the strategy asks for, the frames that leave keep to the safety rules."""

import pytest

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.safety.interlocks import apply_interlocks
from shiftbench.controller.step import Controller
from shiftbench.dbc.values import Lever, TorqueMode
from tests.controller.safety.toy import D, N, P, R, S, actuators, calibration, signals
from tests.controller.support import Bus

KISS_BAR = 1.5


class Reckless(Controller):
    """Its strategy ends with `whim(box)`."""

    whim = None

    def _shift(self, cal):
        super()._shift(cal)
        if self.whim:
            self.whim(self.box)


def reckless(speed_kmh, gear, pedal_pct=0.0):
    bus = Bus("dct7", speed_kmh, gear, Reckless())
    bus.controls.pedal_pct = pedal_pct
    return bus.run(0.8)


def slam(bus, clutch):
    """Ask for full pressure, and return the request that reaches the bus."""
    bus.controller.whim = lambda box: setattr(box.clutches[clutch - 1], "request_bar", 16.0)
    return bus.run(0.01)[f"Clutch{clutch}Request"]


def allowed_bar(sig, box, asked_bar=(10.0, 10.0)):
    for clutch, bar in zip(box.clutches, asked_bar, strict=True):
        clutch.request_bar = bar
    apply_interlocks(calibration(), sig, box, False)
    return [clutch.request_bar for clutch in box.clutches]


@pytest.mark.parametrize(
    ("lever", "engaged", "was_parking", "speed_kmh", "asked", "sent"),
    [
        (P, True, True, 0.0, False, True),
        (P, False, True, 0.0, False, False),
        # A pawl that has been told to leave is not called back on its way.
        (P, True, False, 0.0, False, False),
        (D, True, True, 0.0, False, False),
        (P, False, False, 1.4, True, True),
        (P, False, False, 1.6, True, False),
        (P, False, False, -1.6, True, False),
        # The output rings as the pawl drops, and as it holds.
        (P, False, True, 1.6, True, True),
        (D, True, False, 1.6, True, True),
    ],
)
def test_the_pawl_is_latched_and_waits_for_a_stop(
    lever, engaged, was_parking, speed_kmh, asked, sent
):
    sig, box = signals(speed_kmh, lever=lever, park_engaged=engaged), actuators(park_request=asked)
    apply_interlocks(calibration(), sig, box, was_parking)
    assert box.park_request == sent


# 100.5 % of 7,000 rpm is 70.35 km/h in first, and 93.8 km/h in reverse.
@pytest.mark.parametrize(
    ("lever", "speed_kmh", "closing"),
    [
        (D, 70.3, [True, False]),
        (S, 0, [True, False]),
        (D, 70.4, [False, False]),
        (D, -70.4, [False, False]),
        (R, -93.7, [False, True]),
        (R, -93.9, [False, False]),
        (N, 0, [False, False]),
        (P, 0, [False, False]),
    ],
)
def test_a_clutch_closes_only_the_levers_way_and_within_top_speed(lever, speed_kmh, closing):
    bars = allowed_bar(signals(speed_kmh, lever=lever), actuators((1, -1)))
    assert [bar > 2 for bar in bars] == closing


def test_a_clutch_stays_open_without_a_gear_and_a_vented_one_stays_empty():
    box = actuators((1, 0))
    box.shafts[0].state = ShaftState.WITHDRAW
    assert max(allowed_bar(signals(), box)) < 2
    assert allowed_bar(signals(lever=N), actuators((1, 2)), (0.0, 0.0)) == [0, 0]


def overlapping(gears, capacities_nm, engine_nm=100.0, engine_rpm=4000.0, lingering=None, **values):
    """The capacities that may be asked for at 40 km/h, where first gear turns at 4,000 rpm."""
    engine = {"engine_torque_nm": engine_nm, "engine_torque_nm_ahead": engine_nm}
    sig = signals(40.0, engine_rpm_ahead=engine_rpm, **engine | values)
    box = actuators(gears, capacities_nm)
    for s, clutch in enumerate(box.clutches):
        clutch.valve.coming_bar = 2.0
        clutch.lingering = s == lingering
    return pytest.approx([100 * (bar - 2) for bar in allowed_bar(sig, box)], abs=0.1)


# They may fight with 60 % of the clamping margin, which is 24 Nm. A free clutch gets 800 Nm.
@pytest.mark.parametrize(
    ("gears", "capacities_nm", "engine_nm", "allowed_nm"),
    [
        # A driving engine feeds the higher gear.
        ((1, 2), (23, 99), 100, [800, 800]),
        ((1, 2), (25, 99), 100, [800, 124]),
        ((1, 2), (23, 101), 100, [24, 800]),
        ((1, 2), (25, 125), 100, [24, 124]),
        ((2, 1), (125, 25), 100, [124, 24]),
        ((1, 2), (23, 43), 20, [800, 800]),
        ((1, 2), (23, 45), 20, [24, 800]),
        # A dragging one feeds the lower gear.
        ((1, 2), (73, 23), -50, [800, 800]),
        ((1, 2), (75, 25), -50, [74, 24]),
    ],
)
def test_two_clutches_hold_little_beyond_what_the_engine_feeds(
    gears, capacities_nm, engine_nm, allowed_nm
):
    assert allowed_nm == overlapping(gears, capacities_nm, engine_nm)


@pytest.mark.parametrize(
    ("engine_rpm", "measured", "limited"),
    [
        (4021, True, False),
        (4019, True, True),
        (1981, True, True),
        (1979, True, False),
        (5000, False, True),
    ],
)
def test_they_fight_only_with_the_engine_between_their_speeds(engine_rpm, measured, limited):
    allowed_nm = overlapping((1, 2), (300, 300), 100, engine_rpm, engine_rpm_measured=measured)
    assert allowed_nm == ([24, 124] if limited else [800, 800])


# To gain 2.5 rpm of the output's in a step, first gear's engine needs 0.2 x 1,000 rpm/s: 20.9 Nm.
GAINING = {"output_change_rpm": 2.5, "engine_mean_nm": 100.0}


@pytest.mark.parametrize(
    ("engine_nm", "values", "allowed_nm"),
    [
        (100, {"engine_torque_nm_ahead": 60.0}, [24, 84]),
        (100, {"engine_torque_nm_ahead": 160.0, "engine_torque_step_nm": 10.0}, [24, 144]),
        (100, {"engine_torque_step_nm": -10.0}, [24, 124]),
        (100, {"engine_torque_step_nm": -10.0, "engine_obeys": False}, [24, 104]),
        (-50, {"engine_torque_nm_ahead": -30.0}, [54, 24]),
        (-50, {"engine_torque_nm_ahead": -90.0, "engine_torque_step_nm": -10.0}, [94, 24]),
        (-50, {"engine_torque_step_nm": 10.0}, [74, 24]),
        (100, GAINING | {"engine_load_nm": 50.0}, [24, 103.1]),
        (100, GAINING | {"engine_load_nm": 90.0}, [24, 114]),
        (100, GAINING | {"engine_load_nm": 150.0}, [24, 124]),
        (-50, {"output_change_rpm": -2.5}, [53.1, 24]),
    ],
)
def test_only_what_the_engine_will_surely_feed_counts(engine_nm, values, allowed_nm):
    assert allowed_nm == overlapping((1, 2), (300, 300), engine_nm, **values)


# The torques may be 12 % off, so the engine's 100 Nm are a sure 88.
@pytest.mark.parametrize(("lingering", "allowed_nm"), [(0, [24, 88]), (1, [24, 124])])
@pytest.mark.parametrize("engine_rpm", [4000, 5000])
def test_a_clutch_that_lingers_is_not_fought_whatever_speed_is_foretold(
    engine_rpm, lingering, allowed_nm
):
    assert allowed_nm == overlapping((1, 2), (300, 300), 100, engine_rpm, lingering)


def test_a_clutch_with_no_gear_fights_with_nothing():
    assert overlapping((0, 2), (300, 300), engine_rpm_measured=False) == [-200, 800]


def test_the_safe_state_asks_for_nothing():
    box = actuators((1, 2), output_torque_nm=400.0)
    box.ask_torque(100.0)
    assert allowed_bar(signals(trusted=False), box) == [0, 0]
    assert box.torque_mode == TorqueMode.DRIVER
    assert box.torque_request_nm == box.output_torque_nm == 0


def test_the_driving_clutch_may_have_any_pressure():
    assert slam(reckless(50.0, 3), 1) == 16


@pytest.mark.parametrize(("speed_kmh", "answer"), [(0.0, "Yes"), (5.0, "No"), (-5.0, "No")])
def test_the_pawl_drops_only_near_standstill(speed_kmh, answer):
    bus = Bus("dct7", speed_kmh, 0, Reckless())
    bus.controller.whim = lambda box: setattr(box, "park_request", True)
    assert bus.run(0.05)["ParkRequest"] == answer


def test_no_clutch_closes_on_reverse_in_d():
    bus = reckless(5.0, 1)
    assert bus["PreselectedGear"] == "Reverse"
    assert slam(bus, 2) < KISS_BAR


def test_no_clutch_closes_in_n():
    bus = reckless(50.0, 3)
    bus.controls.lever = Lever.N
    assert slam(bus, 1) < KISS_BAR
    assert bus.plant.gearbox.shafts[0].gear == 3


def test_no_clutch_closes_while_its_fork_moves():
    bus = Bus("dct7", 50.0, 3, Reckless()).run(0.05)
    assert bus["Shaft2State"] == "Synchronise"
    assert slam(bus, 2) < KISS_BAR


def test_no_clutch_closes_on_a_gear_that_would_over_speed_the_engine():
    bus = reckless(50.0, 1)
    # First gear reaches 7,000 rpm at 64 km/h.
    bus.forge(VehicleSpeed=70, OutputSpeed=2404, Shaft1Speed=7663, Shaft2Speed=5266)
    assert slam(bus, 1) < KISS_BAR


def test_the_second_clutch_gets_no_more_than_the_engine_can_feed():
    bus = reckless(50.0, 3, pedal_pct=30.0)
    assert bus["PreselectedGear"] == 4
    engine_nm = bus.plant.engine.torque_nm
    slam(bus, 2)
    most_nm = max(bus.run(0.01).plant.gearbox.clutches[1].capacity_nm for _ in range(15))
    assert 0.5 * engine_nm < most_nm < engine_nm + bus.cal.clamp_margin_nm


def test_without_its_inputs_nothing_closes():
    bus = reckless(50.0, 3)
    bus.lose("DriverInputs")
    bus.run(0.05)
    slam(bus, 1)
    assert bus.is_safe()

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


# 102 % of 7,000 rpm is 71.4 km/h in first, and 95.2 km/h in reverse.
@pytest.mark.parametrize(
    ("lever", "speed_kmh", "closing"),
    [
        (D, 71, [True, False]),
        (S, 0, [True, False]),
        (D, 72, [False, False]),
        (D, -72, [False, False]),
        (R, -95, [False, True]),
        (R, -96, [False, False]),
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


# Twice the clamping margin is 80 Nm. With the engine's 100 Nm, that takes 3.8 bar.
@pytest.mark.parametrize(
    ("gears", "capacities_nm", "engine_nm", "bars"),
    [
        ((1, 2), (300, 90), 100, [10, 3.8]),
        ((1, 2), (0, 81), -100, [3.8, 10]),
        ((1, 2), (0, 79), 100, [10, 10]),
        ((1, 0), (0, 300), 100, [10, 0.66 * 2]),
        ((0, 2), (300, 0), 100, [0.66 * 2, 10]),
    ],
)
def test_the_weaker_of_two_clutches_is_limited(gears, capacities_nm, engine_nm, bars):
    sig = signals(engine_torque_nm_ahead=engine_nm)
    assert allowed_bar(sig, actuators(gears, capacities_nm)) == pytest.approx(bars)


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
    capacity_nm = 49.7 * (slam(bus, 2) - KISS_BAR)
    assert 0 < capacity_nm < bus.plant.engine.torque_nm + 2 * bus.cal.clamp_margin_nm + 1


def test_without_its_inputs_nothing_closes():
    bus = reckless(50.0, 3)
    bus.lose("DriverInputs")
    bus.run(0.05)
    slam(bus, 1)
    assert bus.is_safe()

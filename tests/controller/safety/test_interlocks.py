"""Whatever the strategy asks for, the frames that leave keep to the safety rules."""

import pytest

from shiftbench.controller.step import Controller
from shiftbench.dbc.values import Lever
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

"""Whole scenarios against the real controller on awkward benches, in simulated time."""

import contextlib
import time

import pytest

from shiftbench.dbc.mapping.load import EXAMPLE
from shiftbench.dbc.mapping.own import key_positions
from shiftbench.hil.adapters.drivers import Driver, driver_of
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.links import PythonCanLink
from shiftbench.hil.adapters.settings import BenchSettings, BusSettings, load_bench
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect, key_of, to_message
from shiftbench.hil.bus.station import Station, open_checked
from shiftbench.hil.bus.view import LiveView
from shiftbench.hil.engines import controller_node
from shiftbench.hil.realtime.remote import RemoteController
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from tests.hil.adapters.stand_ins import FarNode, Peak
from tests.hil.bus.support import SimulatedClock
from tests.hil.support import car


class Every:
    """Calls a function at a fixed period of a simulated clock."""

    def __init__(self, clock, period_s, function):
        self._due_s, self._period_s, self._function = 0.004, period_s, function
        clock.peers.append(self)

    def catch_up(self, time_s):
        while self._due_s <= time_s:
            self._due_s += self._period_s
            self._function()


def run(name, settings, station):
    remote = RemoteController(settings, station, LiveView(station))
    with Session(car("dct7"), load_scenario(name), controller=remote) as session:
        drive(session)
        return session.result()


def late_ecu(driver, forgets=False):
    """The ECU is powered 5 s after the plant. The bus carries three frames a millisecond."""
    clock, far, ecu = SimulatedClock(), FarNode(), controller_node(car("dct7"))
    adapter, on_s = Peak(far), clock.now_s + 5
    adapter.paced = True

    def carry():
        far.powered = clock.now_s > on_s
        adapter.carry(3)

    def step():
        nonlocal ecu
        heard = [(key_of(m), bytes(m.data)) for m in far.heard()]
        if forgets and False in key_positions(heard):
            ecu = controller_node(car("dct7"))
        for packet in ecu.tick(heard):
            far.send(to_message(*packet))

    Every(clock, 0.001, carry)
    Every(clock, 0.01, step)
    transport = Transport(
        lambda counters: PythonCanLink(adapter, counters, driver), clock=clock.perf_counter
    )
    return run("launch", BenchSettings(), Station(transport, Dialect("plant"), clock))


def test_an_ecu_that_is_powered_late_passes():
    result = late_ecu(driver_of("pcan"))
    assert result.passed, result.summary()


def test_with_the_queue_left_as_in_the_first_release_it_is_blamed(monkeypatch):
    monkeypatch.setattr(PythonCanLink, "discard_unsent", lambda self: True)
    result = late_ecu(driver_of("pcan"))
    assert (result.passed, result.problem) == (False, None)


def test_a_queue_that_cannot_be_emptied_is_waited_out_and_never_held_against_it():
    assert late_ecu(Driver(no_wait_s=0), forgets=True).passed
    result = late_ecu(Driver(no_wait_s=0))
    assert result.passed or "old frames waited in a driver" in result.problem


def test_the_upshift_passes_over_two_hubs_with_two_dbcs():
    def arrive(station, sender):
        """Simulated time stands still until the hubs have passed everything on."""
        give_up_s = time.monotonic() + 20
        while station.transport.counters.received < sender.transport.counters.sent:
            assert time.monotonic() < give_up_s
            time.sleep(0.0001)
            station.poll()

    def step():
        arrive(tcu, plant)
        tcu.send(ecu.tick(tcu.take()))
        arrive(plant, tcu)

    clock, ecu = SimulatedClock(), controller_node(car("dct7"))
    with contextlib.ExitStack() as stack:
        hubs = {name: stack.enter_context(Hub(0)) for name in ("car", "box")}
        buses = {name: BusSettings(channel=hub.url) for name, hub in hubs.items()}
        bench = load_bench(EXAMPLE.with_name("swap-bench.toml")).model_copy(update={"buses": buses})
        tcu, plant = (
            Station(stack.enter_context(open_checked(bench, dialect)), dialect, clock)
            for dialect in (Dialect(side, bench.mapping) for side in ("controller", "plant"))
        )
        Every(clock, 0.01, step)
        result = run("upshift", bench, plant)
    assert result.passed, result.summary()
    assert (plant.traffic.foreign, tcu.traffic.foreign, tcu.losses.damaged) == (0, 0, 0)
    # The gearbox's DBC has five messages every 10 ms, and the car's has six and a half.
    assert hubs["car"].counters.frames / hubs["box"].counters.frames == pytest.approx(1.3, abs=0.02)

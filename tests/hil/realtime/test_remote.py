"""The plant's end of a bench, in simulated time."""

import signal

import pytest

from shiftbench.dbc.database import database
from shiftbench.dbc.messages import CLUTCH_COMMAND_ID, DRIVER_INPUTS_ID
from shiftbench.errors import BenchError
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.station import Station
from shiftbench.hil.bus.view import LiveView
from shiftbench.hil.checks.check import Check
from shiftbench.hil.realtime.remote import RemoteController
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, packet, rig_frames, tcu_frames


@pytest.fixture
def bench():
    nodes = []

    def make(script=lambda tick, heard: tcu_frames(tick), **settings):
        clock = SimulatedClock()
        peer = ScriptedPeer(clock, script)
        station = Station(Transport(lambda _: peer), Dialect("plant"), clock)
        nodes.append(RemoteController(BenchSettings(**settings), station, LiveView(station)))
        return nodes[-1], peer, clock

    yield make
    for node in nodes:
        node.close()


def drive(node, ticks, first=0):
    return [node.tick(rig_frames(tick)) for tick in range(first, first + ticks)]


def key_off():
    return [
        packet("DriverInputs", tick, ignition=0) if sent[0] == DRIVER_INPUTS_ID else sent
        for tick in range(16)
        for sent in rig_frames(tick)
    ]


def test_each_tick_takes_10_ms_and_returns_the_controllers_frames(bench):
    node, peer, clock = bench()
    drive(node, 1)
    start_s = clock.now_s
    answers = drive(node, 100, first=1)
    assert clock.now_s - start_s == pytest.approx(1.0)
    assert all([key for key, _ in answer].count(CLUTCH_COMMAND_ID) == 1 for answer in answers)
    assert peer.heard == key_off() + [sent for tick in range(101) for sent in rig_frames(tick)]
    facts = node.facts()
    assert (facts["steps"], facts["overruns"], facts["lost_frames"]) == (101, 0, 0)
    assert node.problem() is None


def test_a_controller_that_speaks_only_after_valid_frames_gets_an_unbroken_count(bench):
    node, peer, _ = bench(lambda tick, heard: tcu_frames(tick) if len(heard) > 225 else [])
    drive(node, 40)
    ticks = len(peer.heard) // len(rig_frames(0))
    assert ticks > 60
    assert peer.heard == key_off() + [
        sent for tick in range(16, ticks) for sent in rig_frames(tick)
    ]
    assert node.facts()["steps"] == 40
    assert node.problem() is None


def test_an_injected_bad_crc_stays_bad_after_waiting(bench):
    node, peer, _ = bench(lambda tick, heard: tcu_frames(tick) if len(heard) > 120 else [])
    drive(node, 1)
    key, data = packet("DriverInputs", 1)
    node.tick([(key, data[:7] + bytes([data[7] ^ 0xFF]))])
    sent = peer.heard[-1][1]
    assert sent[7] == packet("DriverInputs", sent[6] >> 4)[1][7] ^ 0xFF


@pytest.mark.parametrize(("others", "mend"), [([], "shiftbench tcu"), ([(5, b"")], "--mapping")])
def test_no_controller_is_a_bench_error(bench, others, mend):
    node, _, _ = bench(lambda tick, heard: others, wait_s=0.5)
    with pytest.raises(BenchError, match=f"no controller answered in 0.5 s.*{mend}"):
        drive(node, 1)


def test_a_controller_that_dies_ends_the_run(bench):
    node, _, _ = bench(lambda tick, heard: tcu_frames(tick) if tick < 30 else [], wait_s=0.5)
    with pytest.raises(BenchError, match=r"silent for 0\.5 s"):
        drive(node, 100)


@pytest.mark.parametrize(("stall_s", "problem"), [(0.022, None), (0.2, "plant was 200 ms late")])
def test_a_stall_of_our_own_is_judged_and_loses_no_frame(bench, stall_s, problem):
    node, _, clock = bench()
    drive(node, 50)
    clock.sleep(stall_s)
    drive(node, 500, first=50)
    assert node.facts()["overruns"] > 0
    assert node.facts()["lost_frames"] == 0
    assert node.problem() is None if problem is None else problem in node.problem()


@pytest.mark.parametrize("late_side", ["plant", "controller"])
def test_a_failure_is_doubted_only_where_frames_were_late_and_never_if_it_is_of_safety(
    bench, late_side
):
    gap = 216 if late_side == "controller" else None  # 2 s after the 16 ticks with the key off.
    node, _, clock = bench(lambda tick, heard: tcu_frames(tick) * (tick != gap))
    drive(node, 200)
    clock.sleep(0.016 if late_side == "plant" else 0)
    drive(node, 200, first=200)
    assert node.problem() is None
    near, far = Check("flare", False, "", 1.9), Check("flare", False, "", 3.0)
    assert "frames were late just where a check failed: flare" in node.doubt([near])
    untimed, unsafe = Check("distance", False, ""), Check("tie_up", False, "", 1.9)
    for failures in ([], [far], [near, far], [untimed], [near, unsafe]):
        assert node.doubt(failures) is None


def test_steady_overrunning_is_too_poor(bench):
    node, _, clock = bench()
    for tick in range(100):
        clock.sleep(0.021 * (tick % 5 == 1))
        drive(node, 1, tick)
    assert "of the steps overran (limit 5%)" in node.problem()


@pytest.mark.parametrize("missed", [1, 15, 16, 40])
def test_lost_frames_are_counted_beyond_the_counters_range(bench, missed):
    def script(tick, heard):
        gone = CLUTCH_COMMAND_ID if 30 <= tick < 30 + missed else None
        return [sent for sent in tcu_frames(tick) if sent[0] != gone]

    node, _, _ = bench(script)
    drive(node, 100)
    assert node.facts()["lost_frames"] == missed
    assert (node.problem() is None) == (missed == 1)


def test_a_silent_spell_is_survived_but_not_judged(bench):
    node, _, _ = bench(lambda tick, heard: [] if 30 <= tick < 35 else tcu_frames(tick))
    assert drive(node, 100)[-1]
    assert "the controller was silent for" in node.problem()
    assert node.facts()["longest_silence_ms"] == pytest.approx(60, abs=1.5)


def test_foreign_frames_are_counted_and_kept_from_the_plant(bench):
    others = [(0x3FF, b"\1"), (CLUTCH_COMMAND_ID | 1 << 31, bytes(8))]
    node, _, _ = bench(lambda tick, heard: tcu_frames(tick) + others)
    assert not set(others) & set(drive(node, 10)[-1])
    assert "foreign frames" in node.facts()["text"]
    assert node.problem() is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_between_ticks_with_the_pedal_up(bench, number):
    before = signal.getsignal(number)
    node, peer, _ = bench()
    node.tick([packet("DriverInputs", 0, pedal_pct=80.0, lever=3)])
    signal.raise_signal(number)
    with pytest.raises(KeyboardInterrupt):
        node.tick([packet("DriverInputs", 1, pedal_pct=80.0, lever=3)])
    node.close()
    last = database().decode_message(DRIVER_INPUTS_ID, peer.heard[-1][1])
    assert (last["Pedal"], last["Brake"], str(last["Lever"])) == (0, 100, "N")
    assert peer.heard[-1] == packet(
        "DriverInputs", len(peer.heard) - 1, brake_pct=100.0, lever=2, ignition=0
    )
    assert peer.closed
    assert signal.getsignal(number) == before

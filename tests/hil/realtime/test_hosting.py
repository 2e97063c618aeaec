"""The controller's end of a bench, in simulated time."""

import errno
import itertools
import threading
import time

import can
import pytest

from shiftbench.dbc.messages import CHASSIS_ID
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.rewriting import advanced
from shiftbench.hil.bus.station import Station
from shiftbench.hil.bus.tape import Tape
from shiftbench.hil.realtime.hosting import Host
from shiftbench.logs.writing import Recorder
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, packet, rig_frames, tcu_frames

WORKING = packet("ClutchCommand", clutch1_request_bar=9.0)
SAFE = packet("ClutchCommand")
SAFE_STATE = [packet("ClutchCommand", tick) for tick in range(10)]
REQUEST, REPLY = (0x7E1, b"\x02\x3e\x00"), (0x7E9, b"\x02\x7e\x00")


class Node:
    def __init__(self, during_step=lambda step: None):
        self.steps, self.key_ons, self.during_step = [], [], during_step

    def tick(self, frames):
        self.steps.append(frames)
        self.during_step(len(self.steps))
        return [WORKING, REPLY] if REQUEST in frames else [WORKING]

    def shut_down(self):
        return [SAFE]

    def serve(self, frames):
        return [REPLY] if REQUEST in frames else []

    def power_cycle(self, forget):
        self.key_ons.append(len(self.steps))


def host(node, script=rig_frames, clock=None, phase_s=0.005, listen_only=False, **more):
    clock = clock or SimulatedClock()
    peer = ScriptedPeer(clock, lambda tick, heard: script(tick), phase_s)
    dialect = more.pop("dialect", None) or Dialect("controller")
    station = Station(Transport(lambda _: peer, listen_only), dialect, clock, **more)
    return Host(node, station, note=lambda text: None), peer


def test_it_steps_every_10_ms_and_ends_with_the_safe_state():
    node = Node()
    loop, peer = host(node)
    loop.run(threading.Event(), duration_s=1.0)
    assert len(node.steps) == pytest.approx(100, abs=1)
    assert peer.heard[: len(node.steps)] == [WORKING] * len(node.steps)
    assert peer.heard[len(node.steps) :] == SAFE_STATE
    assert loop.facts()["lost_frames"] == 0


@pytest.mark.parametrize("phase_s", [0.0001, 0.003, 0.0071, 0.0099])
def test_whatever_the_rigs_phase_3_ms_of_jitter_moves_no_frame_to_another_step(phase_s):
    clock = SimulatedClock()
    node = Node()
    loop, peer = host(node, clock=clock, phase_s=phase_s)
    node.during_step = lambda step: setattr(peer, "_phase_s", phase_s + 0.003 * (step % 2))
    loop.run(threading.Event(), duration_s=0.5)
    assert {[key for key, _ in step].count(CHASSIS_ID) for step in node.steps[3:]} == {1}


@pytest.mark.parametrize("key_on_tick", [0, 16], ids=["rig-first", "controller-first"])
@pytest.mark.parametrize("late_s", [0.002, 0.004, 0.005, 0.008])
@pytest.mark.parametrize("phase_s", [0.0001, 0.003, 0.0071])
def test_a_late_frame_at_key_on_doesnt_misplace_the_steps_of_the_drive(
    key_on_tick, late_s, phase_s
):
    def script(tick):
        peer._phase_s = phase_s + late_s * (tick + 1 == key_on_tick)
        return [packet("DriverInputs", tick, ignition=int(tick >= key_on_tick))]

    clock, after_the_rig_s = SimulatedClock(), []
    node = Node(lambda step: after_the_rig_s.append((clock.now_s - 100 - phase_s) % 0.01))
    loop, peer = host(node, script, clock, phase_s + late_s * (key_on_tick == 0))
    loop.run(threading.Event(), duration_s=0.6)
    assert after_the_rig_s[-20:] == pytest.approx([0.004] * 20, abs=0.0006)


def test_a_mapping_without_outputs_ends_cleanly():
    dialect = Dialect("controller")
    dialect.outgoing = {}
    loop, _ = host(Node(), dialect=dialect)
    loop.run(threading.Event(), duration_s=0.05)
    assert loop.facts()["steps"] > 0


@pytest.mark.parametrize("suffix", ["asc", "blf", "mf4"])
def test_a_recording_tells_sent_frames_from_received_ones_and_has_todays_date(tmp_path, suffix):
    if suffix == "mf4":
        pytest.importorskip("asammdf", reason="needs the mdf extra")
    with Tape(tmp_path / f"bus.{suffix}") as tape:
        host(Node(), tape=tape)[0].run(threading.Event(), duration_s=0.05)
    options = {"relative_timestamp": False} if suffix == "asc" else {}
    with can.LogReader(tape.path, **options) as reader:
        messages = list(reader)
    assert {m.arbitration_id for m in messages if not m.is_rx} == {SAFE[0]}
    assert CHASSIS_ID in {m.arbitration_id for m in messages if m.is_rx}
    assert messages[0].timestamp == pytest.approx(time.time(), abs=86_400)


def test_an_exception_sends_the_safe_state_and_leaves_the_recording_whole(tmp_path):
    node = Node(lambda step: 1 / (20 - step))
    with pytest.raises(ZeroDivisionError), Tape(tmp_path / "bus.blf") as tape:  # noqa: PT012
        loop, peer = host(node, tape=tape)
        loop.run(threading.Event())
    assert peer.heard[-10:] == SAFE_STATE
    recorded = [(m.arbitration_id, bytes(m.data)) for m in can.LogReader(tmp_path / "bus.blf")]
    assert [sent for sent in recorded if sent[0] == SAFE[0]] == peer.heard
    assert rig_frames(5)[0] in recorded


def test_without_a_rig_it_is_silent_but_answers_tools():
    loop, peer = host(Node(), lambda tick: [REQUEST] * (tick == 3), service_ids=(REQUEST[0],))
    loop.run(threading.Event(), duration_s=0.1)
    assert [sent for sent in peer.heard if sent not in SAFE_STATE] == [REPLY]


def test_listening_sends_nothing_not_even_the_safe_state():
    node = Node()
    loop, peer = host(node, listen_only=True)
    loop.run(threading.Event(), duration_s=0.1)
    assert any(node.steps)
    assert peer.heard == []


@pytest.mark.parametrize(
    ("has_ignition", "pause_ticks", "starts"), [(True, 80, 1), (False, 30, 1), (False, 80, 2)]
)
def test_silence_begins_a_new_drive_only_if_long_and_without_an_ignition_signal(
    has_ignition, pause_ticks, starts
):
    node, dialect = Node(), Dialect("controller")
    dialect.has_ignition = has_ignition
    loop, _ = host(
        node, lambda t: rig_frames(t) * (not 20 <= t < 20 + pause_ticks), dialect=dialect
    )
    loop.run(threading.Event(), duration_s=1.5)
    assert len(node.key_ons) == starts
    assert loop.facts()["lost_frames"] == (pause_ticks * len(rig_frames(1)) if starts == 1 else 0)


@pytest.mark.parametrize(("crc_error", "starts"), [(0, 2), (1, 1)])
def test_turning_the_key_begins_a_new_drive_but_a_damaged_frame_doesnt(crc_error, starts):
    def script(tick):
        key, data = packet("DriverInputs", tick, ignition=int(tick != 20))
        return [(key, data[:7] + bytes([data[7] ^ crc_error * (tick == 20)]))]

    node = Node()
    host(node, script)[0].run(threading.Event(), duration_s=0.5)
    assert len(node.key_ons) == starts


def test_the_safe_state_reaches_the_bus_through_a_mapping():
    def commands(pressure_bar):
        return [packet("ClutchCommand", clutch1_request_bar=pressure_bar), *tcu_frames(0)[1:]]

    node, ticks = Node(), itertools.count()
    node.serve = lambda frames: advanced(commands(9.0), next(ticks))
    node.shut_down = lambda: advanced(commands(0.0), next(ticks))
    dialect = Dialect("controller", "example")
    loop, peer = host(node, lambda tick: [], dialect=dialect)
    loop.run(threading.Event(), duration_s=0.1)
    request = dialect.mapping.bindings["Clutch1Request"]
    key = dialect.mapping.messages[request.message].key
    sent_bar = [request.read(data) for sent, data in peer.heard if sent == key]
    assert (sent_bar[0], sent_bar[-1]) == pytest.approx((9.0, 0.0), abs=0.05)


def test_after_a_stall_the_controller_never_steps_without_frames():
    clock = SimulatedClock()
    node = Node(lambda step: clock.sleep(0.7) if step == 10 else None)
    loop, _ = host(node, clock=clock)
    loop.run(threading.Event(), duration_s=1.0)
    assert all(node.steps[2:])
    assert len(node.key_ons) == 1
    assert (loop.facts()["overruns"], loop.facts()["skipped_steps"]) == (1, 69)


def test_services_bypass_a_mapping():
    loop, peer = host(
        Node(),
        lambda tick: [REQUEST] * (tick == 3),
        dialect=Dialect("controller", "example"),
        service_ids=(REQUEST[0], REPLY[0]),
    )
    loop.run(threading.Event(), duration_s=0.1)
    assert REPLY in peer.heard
    assert WORKING not in peer.heard


def test_a_full_disk_doesnt_stop_control_and_is_reported_at_the_end(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Recorder, "write", fail)
    node = Node()
    with pytest.raises(BenchError, match="No space"), Tape(tmp_path / "bus.log") as tape:
        host(node, tape=tape)[0].run(threading.Event(), duration_s=0.5)
    assert len(node.steps) >= 50


def test_a_recording_is_never_overwritten(tmp_path):
    (tmp_path / "bus.log").write_text("yesterday")
    with pytest.raises(InputError, match="never overwritten"):
        Tape(tmp_path / "bus.log")
    assert (tmp_path / "bus.log").read_text() == "yesterday"

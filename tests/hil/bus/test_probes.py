import contextlib
import threading

import pytest

from shiftbench.cli import main
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.ecu.identifiers import UDS_REQUEST_ID
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus import doctor, probes
from shiftbench.hil.services.node import EcuNode
from tests.hil.adapters.stand_ins import Canable, FarNode, UsbAdapter, WeAct
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, frame
from tests.hil.support import car


@pytest.fixture(autouse=True)
def no_adapters(monkeypatch):
    monkeypatch.setattr(doctor, "adapters", list)


@contextlib.contextmanager
def busy_bus(kind, bitrate, folder):
    far, done = FarNode(bitrate), threading.Event()
    adapter = UsbAdapter(kind, far, folder / "adapter")

    def talk():
        while not done.wait(0.005):
            far.send(frame(0x3FF))

    talker = threading.Thread(target=talk)
    talker.start()
    try:
        yield adapter.firmware, ["doctor", "-i", "slcan", "-c", adapter.path, "--duration", "0.1"]
    finally:
        done.set()
        talker.join()
        adapter.unplug()
    assert far.heard() == []


@pytest.mark.parametrize("flags", [[], ["-b", "1000000"]], ids=["none", "wrong"])
def test_the_bit_rate_is_found_without_joining_the_bus(tmp_path, capsys, flags):
    with busy_bus(WeAct, 250_000, tmp_path) as (firmware, command):
        main([*command, *flags])
    assert "ive -b 250000." in capsys.readouterr().out
    assert firmware.joined_at == []


def test_an_adapter_that_cannot_be_silent_is_not_used_to_try_bit_rates(tmp_path, capsys):
    with busy_bus(Canable, 500_000, tmp_path) as (firmware, command):
        assert main(command) == 3
        assert "would disturb the bus" in capsys.readouterr().out
        assert firmware.joined_at == []
        main([*command, "-b", "500000"])
    printed = capsys.readouterr()
    assert "1 other identifiers" in printed.out
    assert "garbage" not in printed.out
    assert "can't listen silently" in printed.err


class Delayed(ScriptedPeer):
    """The real controller, without a rig, behind a bus that delays each frame."""

    def __init__(self, clock, delay_s):
        super().__init__(clock, self._step)
        self._clock, self._delay_s, self._there, self._back = clock, delay_s, [], []
        self._node = EcuNode(car("dct7"), "python")

    def write(self, backlog):
        self._there += [(m.arbitration_id, bytes(m.data), self._clock.now_s) for m in backlog]
        backlog.clear()
        return True

    def read(self):
        return [frame(*packet) for packet in self._arrived(self._back)]

    def _step(self, tick, heard):
        answers = self._node.serve(self._arrived(self._there))
        self._back += [(*packet, self._clock.now_s) for packet in answers]
        return []

    def _arrived(self, under_way):
        due = [sent for sent in under_way if sent[2] + self._delay_s <= self._clock.now_s]
        del under_way[: len(due)]
        return [sent[:2] for sent in due]


@pytest.mark.parametrize(
    ("delay_s", "verdict"), [(0, "within"), (0.019, "within"), (0.021, "beyond")]
)
def test_the_round_trip_is_a_step_and_the_delay_each_way(delay_s, verdict):
    clock = SimulatedClock()
    transport = Transport(lambda _: Delayed(clock, delay_s))
    trip = probes.round_trip(transport, own_mapping(), threading.Event(), clock)
    assert max(trip.times_s) == pytest.approx(0.01 + 2 * delay_s, abs=0.0006)
    assert f"{verdict} the 50 ms" in trip.line()
    assert bool(trip.findings()) == (verdict == "beyond")


def test_the_command_sends_only_requests_and_says_if_nobody_answers(capsys, monkeypatch):
    monkeypatch.setattr(probes, "_PATIENCE_S", 0.01)
    with Hub(0) as hub:
        flags = ["-i", "slcan", "-c", hub.url, "--duration", "0.01", "--round-trip"]
        assert main(["doctor", *flags, "--listen-only"]) == 2
        assert hub.counters.clients == 0
        assert main(["doctor", *flags]) == 3
    assert (
        f"No controller answered a UDS request on 0x{UDS_REQUEST_ID:X}" in capsys.readouterr().out
    )

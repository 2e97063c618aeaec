import threading
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from shiftbench.cli import main
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.dbc.messages import CHASSIS_ID
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus import doctor
from tests.dbc.mapping.support import small_mapping
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, rig_frames, tcu_frames


def examine(script, **counts):
    clock = SimulatedClock()
    peer = ScriptedPeer(clock, lambda tick, heard: script(tick))
    transport = Transport(lambda _: peer)
    for name, count in counts.items():
        setattr(transport.counters, name, count)
    return doctor.listen(transport, own_mapping(), 1.0, threading.Event(), clock)


def with_chassis(change):
    return lambda tick: [
        changed
        for sent in rig_frames(tick)
        for changed in (change(tick, sent) if sent[0] == CHASSIS_ID else [sent])
    ]


def test_a_sound_bus_has_no_findings():
    hearing = examine(lambda tick: [*rig_frames(tick), *tcu_frames(tick), (0x3FF, b"")])
    assert doctor.findings(hearing) == doctor.absent_sides(hearing) == []
    lines = [" ".join(line.split()) for line in doctor.traffic_lines(hearing)]
    assert "140 Chassis 100 of 100 frames/s" in lines
    assert lines[-1] == "1 other identifiers, 100 frames/s"


def test_one_side_alone_is_noted_but_not_wrong():
    hearing = examine(rig_frames)
    assert doctor.findings(hearing) == []
    assert doctor.absent_sides(hearing)[0].startswith("No controller is on the bus")


@pytest.mark.parametrize(
    ("script", "finding"),
    [
        (lambda tick: [], "No traffic in 1.0 s"),
        (lambda tick: [(0x3FF, b"")], "give --mapping"),
        (with_chassis(lambda tick, sent: []), "Missing frames from the rig: Chassis (140)"),
        (with_chassis(lambda tick, sent: [sent] * 2), "200 times a second, not 100. Two nodes"),
        (with_chassis(lambda tick, sent: [sent] * (tick != 7)), "1 lost frames"),
        (with_chassis(lambda tick, sent: [(sent[0], sent[1][:4])]), "Chassis has 4 bytes, not 8"),
        (with_chassis(lambda tick, sent: [(sent[0], b"\1" + sent[1][1:])]), "wrong checksum"),
    ],
)
def test_findings(script, finding):
    assert finding in "\n".join(doctor.findings(examine(script)))


def test_trouble_on_the_line_is_a_finding():
    found = doctor.findings(examine(rig_frames, garbage_bytes=900, error_frames=4))
    assert [line.split(".")[0] for line in found] == ["900 garbage bytes", "4 error frames"]


def test_a_port_without_permission_is_listed_as_such(monkeypatch):
    port = SimpleNamespace(device="/dev/ttyACM7", description="CANable2")
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    monkeypatch.setattr("os.access", lambda *_: False)
    monkeypatch.setattr("os.name", "posix")
    monkeypatch.setattr("can.detect_available_configs", lambda _: [])
    assert doctor.adapters()[0].startswith("-i slcan -c /dev/ttyACM7   (CANable2; no permission")


def test_the_command_reports_an_empty_bus_and_sends_nothing(capsys):
    with Hub(0) as hub:
        assert main(["doctor", "-i", "slcan", "-c", hub.url, "--duration", "0.05"]) == 3
    assert "No traffic" in capsys.readouterr().out
    assert hub.counters.frames == 0


def test_the_command_reports_a_slow_line_and_a_missing_port(tmp_path, capsys):
    assert main(["doctor", "-i", "slcan", "-c", f"{tmp_path}/absent@9600"]) == 3
    printed = capsys.readouterr().out
    assert "9,600 baud is too slow" in printed
    assert "no such device" in printed


def test_a_mapping_without_cycle_times_is_refused(tmp_path, capsys):
    mapping = small_mapping(tmp_path, '[signals]\nPedal = "Pedal"').source
    assert main(["doctor", "-i", "virtual", "--mapping", mapping, "--duration", "0.01"]) == 2
    assert "give each a cycle_ms" in capsys.readouterr().err

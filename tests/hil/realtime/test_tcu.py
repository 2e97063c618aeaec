"""The flags of `shiftbench tcu`, with the real controller."""

import threading

import can
import pytest

from shiftbench.cli import main
from shiftbench.dbc.messages import CLUTCH_COMMAND_ID
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.station import Station
from shiftbench.hil.car import load_car
from shiftbench.hil.realtime.hosting import Host
from shiftbench.hil.services.node import EcuNode
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, rig_frames


def tcu(*flags):
    words = ["dct7", "--engine", "python", "--duration", 0.03, "-i", "virtual", "-c", "t", *flags]
    return main(["tcu", *map(str, words)])


def test_alone_it_sends_nothing_and_reports_its_timing(capsys):
    with can.Bus(interface="virtual", channel="t") as bus:
        assert tcu() == 0
        assert bus.recv(0) is None
    assert "lateness in ms" in capsys.readouterr().out


def test_a_saved_calibration_loads_and_an_untuned_run_doesnt_replace_it(tmp_path):
    saved = tmp_path / "tuned.json"
    assert tcu("--save-calibration", saved) == 0
    assert load_car("dct7", saved).calibration == load_car("dct7").calibration
    saved.write_text("yesterday's work")
    assert tcu("--save-calibration", saved) == 0
    assert saved.read_text() == "yesterday's work"


def test_a_calibration_that_couldnt_be_saved_is_refused_at_the_start(tmp_path, capsys):
    assert tcu("--save-calibration", tmp_path / "absent" / "tuned.json") == 2
    assert "folder that exists" in capsys.readouterr().err


@pytest.mark.parametrize("missing", [None, *(key for key, _ in rig_frames(0))])
def test_nothing_is_commanded_until_every_input_is_there(missing):
    clock = SimulatedClock()
    peer = ScriptedPeer(clock, lambda tick, _: [p for p in rig_frames(tick) if p[0] != missing])
    station = Station(Transport(lambda _: peer), Dialect("controller"), clock)
    Host(EcuNode(load_car("dct7"), "python"), station, print).run(threading.Event(), 0.3)
    assert (CLUTCH_COMMAND_ID in dict(peer.heard)) == (missing is None)

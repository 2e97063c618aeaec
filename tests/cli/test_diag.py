import contextlib
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.controller.code_texts import DESCRIPTIONS, dtc_name
from shiftbench.controller.codes import Code
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.car import load_car
from shiftbench.hil.services import tester, wire
from shiftbench.hil.services.node import EcuNode
from tests.hil.bus.support import on_hub
from tests.hil.services.support import dct7, host_drive


@contextlib.contextmanager
def diag_of(node):
    """Put an ECU on a hub, and give the command that reaches it."""
    stop = threading.Event()
    with Hub(port=0) as hub, open_transport(on_hub(hub)) as transport:

        def serve():
            exchange, answers = wire.over(transport), []
            while not stop.is_set():
                answers = node.serve(exchange(answers))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield ["diag", "-i", "slcan", "-c", hub.url]
        finally:
            stop.set()
            thread.join()


@pytest.fixture
def flags():
    """The command for an ECU that has had a fault."""
    with host_drive(start={"speed_kmh": 40, "gear": 3}) as drive:
        drive.advance(20)
        drive.inject(kind="sensor_dead", target="output_speed")
        drive.advance(50)
    learned = drive.tap.node._ecu.controller.learned
    learned.kiss_share[1], learned.gain_share[1] = 0.9, 1.2
    with diag_of(drive.tap.node) as command:
        yield command


def test_it_reads_and_clears_codes_in_plain_words(flags, capsys):
    assert main(flags) == 0
    assert "Clutch 2: kiss point 90.0%, gain 120.0%" in capsys.readouterr().out
    assert main([*flags, "--clear", "--reset-learned"]) == 0
    said = capsys.readouterr().out
    assert "P0720  Output shaft speed is implausible (present now)" in said
    assert "km/h in gear" in said
    assert "Nothing has been learned about the clutches." in said
    assert said.endswith("Cleared.\n")
    assert main(flags) == 0
    assert capsys.readouterr().out.endswith("No trouble codes.\n")


def test_it_saves_the_calibration(flags, tmp_path):
    assert main([*flags, "--save-calibration", str(tmp_path / "ecu.json")]) == 0
    assert load_car("dct7", tmp_path / "ecu.json").calibration == dct7().calibration


def test_a_damaged_calibration_is_not_saved_over_a_good_one(tmp_path, capsys):
    node = EcuNode(replace(dct7(), calibration=replace(dct7().calibration, mass_kg=0.0)))
    node.tick([])
    (tmp_path / "tuned.json").write_text("a day's work")
    with diag_of(node) as command:
        assert main([*command, "--save-calibration", str(tmp_path / "tuned.json")]) == 3
    assert "P0602" in capsys.readouterr().err
    assert (tmp_path / "tuned.json").read_text() == "a day's work"


@pytest.mark.parametrize("name", ["mine.toml", "table.csv", "absent/tuned.json"])
def test_a_calibration_is_saved_only_where_it_can_be_read_again(name, tmp_path, capsys):
    flags = ["-i", "virtual", "-c", "nobody", "--save-calibration", str(tmp_path / name)]
    assert main(["diag", *flags]) == 2
    assert "name a .json file" in capsys.readouterr().err


def test_an_empty_bus_is_a_bench_error(capsys, monkeypatch):
    monkeypatch.setattr(tester, "PATIENCE_TICKS", 2)
    assert main(["diag", "-i", "virtual", "-c", "nobody"]) == 3
    assert "no UDS answer on 0x7E9" in capsys.readouterr().err


def test_the_manual_lists_every_code():
    manual = (Path(__file__).parents[2] / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    for code in Code:
        assert f"| {dtc_name(code)} | {DESCRIPTIONS[code]} |" in manual

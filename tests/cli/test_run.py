"""`shiftbench run` and `demo`, and the run folder as outside scripts read it."""

import csv
import json
import signal
import sys
import threading

import can
import cantools
import pytest

from shiftbench.cli import demo, main, run_flags
from shiftbench.errors import BenchError
from shiftbench.hil.engines import choice
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session, open_road
from shiftbench.hil.settings import apply_settings
from shiftbench.report.run_folder import StoppedRun, record_run
from tests.hil.support import ENGINES, Scripted, car

FIXED_COLUMNS = "time_s speed_kmh accel_m_s2 input_speed_rpm pedal_pct brake_pct gear"
DCT_COLUMNS = "odd_gear even_gear clutch1_torque_nm clutch2_torque_nm"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "launch"
    assert main(["run", "dct7", "launch", "-o", str(path), "--record", "asc"]) == 0
    return path


def summary(path):
    return json.loads((path / "summary.json").read_text())


def signals(path):
    with (path / "signals.csv").open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def test_the_summary_has_its_fixed_keys(folder):
    found = summary(folder)
    assert (found["format"], found["passed"], found["duration_s"]) == (2, True, 6)
    assert found["faults"] == []
    assert (found["plant"]["realism"], found["plant"]["flaws"]["bus_delay_s"]) == ("typical", 0.01)
    backlash_deg = found["plant"]["flaws"]["backlash_deg"]
    row = f'backlash_deg</code></td><td class="number">{backlash_deg:.3g}<'
    assert row in (folder / "report.html").read_text(encoding="utf-8")
    assert found["distance_km"] == pytest.approx(
        sum(row["speed_kmh"] for row in signals(folder)) / 360_000, rel=0.01
    )
    assert {"tie_up", "stall", "energy_balance"} <= {check["name"] for check in found["checks"]}
    assert {"time_s", "from", "to", "duration_s", "peak_jerk_m_s3"} <= found["shifts"][0].keys()
    assert found["repeat"]["command"] == "shiftbench run dct7 launch"


def test_the_log_decodes_with_the_folders_dbc_and_agrees_with_the_signals(folder):
    rows = signals(folder)
    assert list(rows[0])[:11] == f"{FIXED_COLUMNS} {DCT_COLUMNS}".split()
    assert [row["time_s"] for row in rows] == [tick / 100 for tick in range(601)]
    database = cantools.database.load_file(folder / "bus.dbc", strict=True)
    frames = list(can.LogReader(folder / "can.log"))
    assert [f.timestamp for f in frames] == sorted({f.timestamp for f in frames})
    decoded = [database.decode_message(f.arbitration_id, f.data) for f in frames]
    sensed_kmh = [values["VehicleSpeed"] for values in decoded if "VehicleSpeed" in values]
    # The log shows the controller's end of the bus, which a frame takes one tick to reach.
    assert sensed_kmh == pytest.approx([row["speed_kmh"] for row in rows[:-1]], abs=0.006)
    assert [f.data for f in can.LogReader(folder / "can.asc")] == [f.data for f in frames]


def test_a_failed_check_exits_with_1_and_is_named(tmp_path, capsys):
    flags = ["--set", "duration_s=2", "--set", "expect.2.never=speed_kmh > 1"]
    assert main(["run", "ev2", "launch", *flags]) == 1
    assert "failed never speed_kmh > 1" in capsys.readouterr().out
    assert not summary(tmp_path / "runs" / "ev2-launch")["passed"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dct7", "wltc"], "did you mean 'wltc3b'"),
        (["reducer", "launch"], "not a car"),
        (["dct7", "launch", "--set", "start.gear=9"], "has no such gear"),
        (["dct7", "launch", "--learned", "none.json"], "none.json"),
        (["dct7", "launch", "--emulate", "-i", "virtual"], "either --emulate or a bus"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_earlier_results(folder, capsys, arguments, message):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert main(["run", *arguments, "-o", str(folder)]) == 2
    assert message in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_learned_values_carry_over(tmp_path, capsys):
    learned = {"format": 1, "learned": {"kiss_share": [1.1, 1], "gain_share": [0.9, 1]}}
    (tmp_path / "old.json").write_text(json.dumps(learned))
    flags = ["--learned", "old.json", "--set", "duration_s=0.5", "-o", "out"]
    main(["run", "dct7", "launch", *flags])
    assert signals(tmp_path / "out")[12]["clutch1_gain_pct"] == 90
    kept = json.loads((tmp_path / "out" / "learned.json").read_text())["learned"]
    assert main(["run", "dct7", "launch", "--learned", "out/learned.json", "-o", "out"]) == 0
    assert summary(tmp_path / "out")["repeat"]["learned_at_start"] == kept
    (tmp_path / "old.json").write_text(json.dumps(learned | {"format": 99}))
    assert main(["run", "dct7", "launch", *flags]) == 2
    assert "format 99 is newer" in capsys.readouterr().err


def test_without_a_compiler_one_line_says_so(monkeypatch, capsys):
    monkeypatch.setattr(choice, "find_compiler", lambda: None)
    main(["run", "ev2", "launch", "--set", "duration_s=0.1"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "Python engine" in line


@pytest.mark.parametrize("engine", ENGINES)
def test_ctrl_c_keeps_what_was_recorded(tmp_path, engine):
    def start():
        return Session(car("ev2"), load_scenario("wltc3b"), engine)

    with pytest.raises(StoppedRun):
        record_run(start, "out", [lambda _: signal.raise_signal(signal.SIGINT)])
    found = summary(tmp_path / "out")
    assert (found["passed"], found["problem"]) == (False, "interrupted")
    assert 0 < found["duration_s"] == signals(tmp_path / "out")[-1]["time_s"] < 60
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_is_deferred_again_after_a_run_whose_node_took_the_signal_over():
    taken = []
    with Session(car("ev2"), open_road(duration_s=0.1)) as session:
        drive(session, [lambda _: taken.append(signal.signal(signal.SIGINT, signal.SIG_IGN))])
    signal.signal(signal.SIGINT, taken[0])
    blocks = []
    with Session(car("ev2")) as session, pytest.raises(KeyboardInterrupt):
        drive(session, [lambda _: signal.raise_signal(signal.SIGINT), blocks.append])
    assert len(blocks) == 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_bench_that_fails_exits_with_3_and_keeps_what_ran(tmp_path, monkeypatch):
    def dies(node, time_s):
        if time_s >= 0.5:
            raise BenchError("the adapter is gone")

    node = Scripted("dct7", dies)
    monkeypatch.setattr(run_flags, "connector", lambda _: lambda _: node)
    assert main(["run", "dct7", "launch", "-o", "out"]) == 3
    assert summary(tmp_path / "out")["problem"] == "the adapter is gone"
    assert len(signals(tmp_path / "out")) == 50
    assert node.closed


def test_the_demo_writes_both_cars_runs_and_tables(tmp_path, monkeypatch, capsys):
    _, short = apply_settings(car("ev2"), load_scenario("wltc3b"), {"duration_s": 15})
    monkeypatch.setattr(demo, "load_scenario", lambda _: short)
    assert main(["demo"]) == 0
    for name in ("dct7", "ev2"):
        assert summary(tmp_path / "runs" / f"{name}-wltc3b")["passed"]
        assert list((tmp_path / "runs" / f"{name}-calibration" / "tables").glob("*.csv"))
    assert "report.html in a browser" in capsys.readouterr().out


def test_the_progress_bar_moves_without_a_thread(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    threads = set(threading.enumerate())
    with run_flags.progress("cases", 4) as advance:
        advance(1)
        assert set(threading.enumerate()) <= threads
    assert "25%" in capsys.readouterr().err

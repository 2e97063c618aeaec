import json

import pytest

from shiftbench.cli import main
from shiftbench.dbc.database import database
from shiftbench.dbc.protection import frame_crc
from shiftbench.hil.bus.rewriting import rewritten
from shiftbench.portable.frame import Frame

COMMAND = database().get_message_by_name("ClutchCommand")


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    main(["run", "dct7", "kickdown", "-o", str(folder)])
    return folder


def replay(folder, lines):
    (folder / "edited.log").write_text("\n".join(lines))
    status = main(["replay", "dct7", str(folder / "edited.log"), "-o", str(folder / "out")])
    return status, json.loads((folder / "out" / "summary.json").read_text())


def lines_of(drive):
    return (drive / "can.log").read_text().splitlines()


def time_of(line):
    return float(line[1 : line.index(")")])


def test_a_run_replays_the_same_whatever_the_clock_of_the_logger(drive, tmp_path):
    lines = [f"({1.7e9 + 1.01 * time_of(n):.6f}){n.partition(')')[2]}" for n in lines_of(drive)]
    status, summary = replay(tmp_path, lines)
    assert (status, summary["differences"], summary["notes"]) == (0, [], [])
    assert summary["steps"] == sum(" 080#" in line for line in lines)


def test_a_changed_output_is_shown_where_it_is(drive, tmp_path, capsys):
    lines = [line for line in lines_of(drive) if time_of(line) < 2]
    for i, line in enumerate(lines):
        if " 080#" in line and 1.0 < time_of(line) < 1.1:
            values = COMMAND.decode(bytes.fromhex(line[-16:])) | {"BrakeRequest": 7}
            data = list(COMMAND.encode(values))
            data[7] = frame_crc(Frame(COMMAND.frame_id, 8, data))
            lines[i] = line[:-16] + bytes(data).hex()
    status, summary = replay(tmp_path, lines)
    (row,) = summary["differences"]
    assert (status, row["signal"], row["differing"]) == (1, "BrakeRequest", 10)
    assert row["stretches"] == [{"from_s": 1.005, "to_s": 1.095, "recorded": 7, "replayed": 0}]
    assert "BrakeRequest: recorded 7, replayed 0 Nm" in capsys.readouterr().out


def test_the_controller_really_gets_the_recorded_inputs(drive, tmp_path):
    lines = [n for n in lines_of(drive) if time_of(n) < 2 and not (" 110#" in n and time_of(n) > 1)]
    status, summary = replay(tmp_path, lines)
    assert status == 1
    assert 1 <= summary["differences"][0]["stretches"][0]["from_s"] < 1.2
    assert "ActiveCodes" in [row["signal"] for row in summary["differences"]]


def test_a_controller_that_falls_silent_differs(drive, tmp_path):
    lines = [n for n in lines_of(drive) if time_of(n) < (2 if "can0 1" in n else 1)]
    status, summary = replay(tmp_path, lines)
    assert (status, summary["differences"]) == (1, [])
    assert summary["recorded_silent_at_s"] == pytest.approx(1, abs=0.03)


def test_a_recording_of_one_side_is_refused(drive, tmp_path, capsys):
    log = tmp_path / "plant.log"
    log.write_text("\n".join(line for line in lines_of(drive)[:500] if "can0 1" in line))
    assert main(["replay", "dct7", str(log)]) == 2
    assert "record both sides" in capsys.readouterr().err


def test_analyze_finds_no_shift_where_the_key_was_off(drive, tmp_path):
    lines = lines_of(drive)
    end_s, inputs = round(time_of(lines[-1]), 2), next(n for n in reversed(lines) if " 150#" in n)
    _, key_off = rewritten(0x150, bytes.fromhex(inputs[-16:]), 1, Ignition=0)
    # The controller's first gear comes a tick after the key, so the old one is still held then.
    again = [f"({end_s + 0.507 + time_of(n):.6f}){n.partition(')')[2]}" for n in lines]
    log = tmp_path / "twice.log"
    log.write_text("\n".join([*lines, f"({end_s + 0.01:.6f}) can0 150#{key_off.hex()}", *again]))
    assert main(["analyze", str(log), "--dbc", str(drive / "bus.dbc"), "-o", f"{log}.out"]) == 0
    true, found = (
        [(shift["from"], shift["to"]) for shift in json.loads(path.read_text())["shifts"]]
        for path in (drive / "summary.json", tmp_path / "twice.log.out" / "summary.json")
    )
    assert found == true * 2


def test_analyze_finds_the_shifts_that_the_run_measured(drive, tmp_path):
    words = [drive / "can.log", "--dbc", drive / "bus.dbc", "--export", "none", "-o", tmp_path]
    assert main(["analyze", *map(str, words)]) == 0
    true, found = (json.loads((f / "summary.json").read_text()) for f in (drive, tmp_path))
    assert true["shifts"]
    for ours, theirs in zip(found["shifts"], true["shifts"], strict=True):
        assert (ours["from"], ours["to"]) == (theirs["from"], theirs["to"])
        assert ours["time_s"] == pytest.approx(theirs["time_s"], abs=0.011)
        assert ours["duration_s"] == pytest.approx(theirs["duration_s"], abs=0.05)
        assert ours["peak_jerk_m_s3"] == pytest.approx(theirs["peak_jerk_m_s3"], rel=0.15, abs=1)
    assert {row["crc_errors"] for row in found["messages"]} == {0, None}

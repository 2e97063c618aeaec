import json
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.errors import InputError
from shiftbench.studies.recordings.signals import read_signals

RPM = ' SG_ Rpm : 0|16@1+ (1,0) [0|9000] "rpm" A\n'
ENGINE = f"BO_ 256 Eng: 2 A\n{RPM}"
J1939 = 'BA_ "ProtocolType" "J1939";\n'


def candump(*frames):
    return "".join(f"({i / 100:.2f}) can0 {frame}\n" for i, frame in enumerate(frames))


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def analyze(log, *dbcs):
        Path("log").write_bytes(log if isinstance(log, bytes) else log.encode())
        flags = []
        for i, dbc in enumerate(dbcs):
            Path(f"{i}.dbc").write_text(dbc)
            flags += ["--dbc", f"{i}.dbc"]
        assert main(["analyze", "log", *flags, "-o", "out"]) == 0
        exports = {
            path.stem: path.read_text().splitlines() for path in Path("out/signals").iterdir()
        }
        return json.loads(Path("out/summary.json").read_text()), exports

    return analyze


def test_virtual_channels_of_an_mf4_are_converted(analyze):
    pytest.importorskip("asammdf", reason="needs the mdf extra")
    summary, exports = analyze(
        Path(__file__).with_name("virtual_channels.mf4").read_bytes(), ENGINE
    )
    assert [(m["channel"], m["frames"], m["rate_hz"]) for m in summary["messages"]] == [
        ("1", 5, 100)
    ]
    assert exports["Eng"][-1] == "0.040000,1004"


def test_j1939_goes_by_pgn_and_keeps_senders_apart(analyze):
    dbc = f"BO_ {0x8CF00417} EEC1: 2 A\n{RPM}BO_ {0x8C0000FE} TSC1: 2 A\n{RPM}"
    log = candump("0CF00403#0100", "18F00400#0200", "0C000F03#0300", "0CF00500#0400")
    summary, exports = analyze(log, dbc + J1939)
    assert {name: rows[1][-1] for name, rows in exports.items()} == {
        "EEC1": "2",
        "EEC1@0CF00403": "1",
        "TSC1": "3",
    }
    assert (summary["unknown_frames"], summary["absent_messages"]) == (1, [])
    assert list(analyze(log, dbc)[1]) == ["TSC1"]  # Only its address FE shows it as J1939.


def test_every_dbc_is_used_and_a_shared_identifier_counts_once(analyze):
    other = ENGINE.replace("Eng", "Other") + ENGINE.replace("256 Eng", "257 Two")
    summary, exports = analyze(candump("100#0100", "101#0200"), ENGINE, other)
    assert sorted(exports) == ["Eng", "Other", "Two"]
    assert (summary["frames"], summary["decoded_frames"]) == (2, 2)
    assert "shared ID 100 are decoded as Eng and as Other" in summary["notes"][0]


def test_a_signal_beyond_the_stated_length_comes_from_frames_that_hold_it(analyze):
    late = ' SG_ Late : 16|8@1+ (1,0) [0|255] "" A\n'
    summary, exports = analyze(candump("100#010007", "100#0200", "100#03"), ENGINE + late)
    assert exports["Eng"][1:] == ["0.000000,1,7", "0.010000,2,"]
    assert summary["undecodable_frames"] == 1
    assert "0.dbc, line 3: Eng.Late lies beyond" in summary["notes"][0]


@pytest.mark.parametrize(
    "log",
    [
        "can0 100 [2] E8 03\ncan0 100 [2] E9 03\n",
        "Bus,MessageID,Message\n0,0x100,e803\n0,0x100,e903",
    ],
)
def test_an_untimed_log_gives_values_and_no_timing(analyze, log):
    summary, exports = analyze(log, ENGINE)
    assert exports["Eng"] == ["frame,Rpm [rpm]", "1,1000", "2,1001"]
    assert (summary["timed"], summary["messages"][0]["rate_hz"]) == (False, None)
    with pytest.raises(InputError, match="no times"):
        read_signals("log")


def test_a_remote_frame_in_an_asc_fd_line_is_no_short_data_frame(analyze):
    log = "0.0 CANFD 1 Rx 100 0 0 2 2 E8 03 0 0 0\n0.1 CANFD 1 Rx 100 0 0 2 0 90000 47 10 0 0\n"
    summary, _ = analyze(log, ENGINE)
    assert (summary["frames"], summary["remote_frames"], summary["undecodable_frames"]) == (1, 1, 0)


def test_times_of_day_count_from_the_first_frame(analyze):
    summary, exports = analyze("Time,ID,Data\n10:00:00.5,0x100,0100\n10:00:01,0x100,0200\n", ENGINE)
    assert (summary["time_origin_s"], exports["Eng"][-1]) == (36_000.5, "0.500000,2")

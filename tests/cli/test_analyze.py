import csv
import json
from pathlib import Path

import cantools
import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.studies.recordings import timeline

OEM = Path(__file__).parents[3] / "shared" / "oem"
DBC = """VERSION ""
BU_: CAR
BO_ 256 Engine: 4 CAR
 SG_ Checksum : 0|8@1+ (1,0) [0|0] "" CAR
 SG_ Counter : 8|4@1+ (1,0) [0|0] "" CAR
 SG_ Rpm : 16|16@1+ (0.25,0) [0|0] "</script><b>" CAR
BO_ 512 Box: 3 CAR
 SG_ Shown : 0|4@1+ (1,0) [0|0] "" CAR
 SG_ Speed : 8|16@1+ (0.01,0) [0|0] "mph" CAR
"""
MAPPING = """dbc = "car.dbc"
[signals]
EngineSpeed = { signal = "Rpm", unit = "rpm" }
VehicleSpeed = "Speed"
Gear = "Shown"
[messages.Engine]
counter = "Counter"
checksum = { signal = "Checksum", scheme = "xor" }
"""


def car_log():
    """Ten seconds at 30 mph. The engine falls from 4000 to 2800 rpm between 5.0 and 5.4 s."""
    database, lines = cantools.database.load_string(DBC), []
    for tick in range(1000):
        time_s = 1_700_000_000 + tick / 100 + 0.001 * (tick % 2)
        rpm = np.interp(tick, [500, 540], [4000, 2800])
        engine = bytearray(
            database.encode_message(256, {"Checksum": 0, "Counter": tick % 16, "Rpm": rpm})
        )
        engine[0] = engine[1] ^ engine[2] ^ engine[3] ^ (tick in (100, 101, 800))
        if not 200 <= tick < 204:
            lines.append(f"({time_s:.6f}) can0 100#{engine.hex()}")
        if tick % 2 == 0:
            box = database.encode_message(512, {"Shown": 1 if tick < 520 else 2, "Speed": 30})
            lines.append(f"({time_s:.6f}) can0 200#{box[: 1 if tick == 10 else 3].hex()}")
        if tick % 100 == 0:
            lines.append(f"({time_s:.6f}) can0 00000100#00")
    return "\n".join(lines) + "\n"


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"car.dbc": DBC, "car.toml": MAPPING, "car.log": car_log()}.items():
        Path(name).write_text(text)

    def analyze(*words):
        assert main(["analyze", *map(str, words), "-o", "out"]) == 0
        return json.loads(Path("out/summary.json").read_text())

    return analyze


@pytest.mark.parametrize("how", [("--mapping", "car.toml"), ("--dbc", "car.dbc")])
def test_the_planted_faults_are_counted_with_a_stated_or_an_inferred_scheme(analyze, how):
    summary = analyze("car.log", *how)
    engine, box = summary["messages"]
    assert (engine["frames"], engine["gaps"], engine["longest_interval_ms"]) == (996, 1, 49)
    assert engine["longest_interval_at_s"] == pytest.approx(1.991)
    assert (engine["period_ms"], engine["jitter_ms"]) == pytest.approx((10, 1), abs=0.01)
    assert (engine["counter_errors"], engine["crc_errors"]) == (1, 3)
    assert engine["protection_inferred"] == (how[0] == "--dbc")
    assert (box["rate_hz"], box["undecodable"], box["crc_errors"]) == (50, 1, None)
    assert [(row["id"], row["frames"]) for row in summary["unknown_ids"]] == [("00000100", 10)]
    assert (summary["frames"], summary["decoded_frames"]) == (1506, 1495)


def test_a_shift_is_measured_from_gear_and_speeds_alone(analyze):
    (shift,) = analyze("car.log", "--mapping", "car.toml")["shifts"]
    assert (shift["from"], shift["to"], shift["speed_kmh"]) == (1, 2, 48.28)
    assert (shift["time_s"], shift["duration_s"]) == pytest.approx((5.0, 0.4), abs=0.025)
    assert shift["peak_jerk_m_s3"] is None


@pytest.mark.parametrize("block_frames", [7, 790])
def test_results_do_not_depend_on_where_blocks_are_cut(analyze, monkeypatch, block_frames):
    whole = analyze("car.log", "--mapping", "car.toml")
    exported = Path("out/signals/Engine.csv").read_bytes()
    monkeypatch.setattr(timeline, "BLOCK_FRAMES", block_frames)
    assert analyze("car.log", "--mapping", "car.toml") == whole
    assert Path("out/signals/Engine.csv").read_bytes() == exported


def test_joined_recordings_follow_each_other(analyze):
    Path("twice.log").write_text(car_log() * 2)
    summary = analyze("twice.log", "--mapping", "car.toml")
    assert summary["duration_s"] == pytest.approx(20, abs=0.02)
    assert [(s["from"], s["to"]) for s in summary["shifts"]][::2] == [(1, 2), (1, 2)]
    assert "time jumps back" in summary["notes"][0]


def test_another_gear_after_a_silence_is_no_shift(analyze):
    Path("pause.log").write_text(car_log() + car_log().replace("(17000000", "(17000001"))
    shifts = analyze("pause.log", "--mapping", "car.toml")["shifts"]
    assert [(s["from"], s["to"]) for s in shifts] == [(1, 2), (1, 2)]


def test_stamps_that_count_from_the_frame_before_are_pointed_out(analyze):
    stamps = (0.0098, 0.0002, 0.0003, 0.0001) * 50
    Path("delta.log").write_text("".join(f" ({s:010.6f})  can0  123   [1]  00\n" for s in stamps))
    assert "candump -td" in analyze("delta.log")["notes"][0]


def test_each_channel_is_judged_by_itself(analyze):
    lines = car_log().splitlines()
    Path("two.log").write_text("".join(f"{n}\n{n.replace('can0', 'can1')}\n" for n in lines))
    rows = analyze("two.log", "--dbc", "car.dbc")["messages"]
    assert [(r["name"], r["frames"]) for r in rows[:2]] == [("Engine", 996), ("Engine@can1", 996)]
    assert analyze("two.log", "--dbc", "car.dbc", "--channel", "can1")["frames"] == 1506


def test_csv_holds_every_good_frame_and_names_stay_text_in_the_page(analyze):
    analyze("car.log", "--mapping", "car.toml")
    with open("out/signals/Engine.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["time_s", "Checksum", "Counter", "Rpm [</script><b>]"]
    assert (len(rows), rows[-1][0], rows[-1][3]) == (993, "9.991000", "2800")
    assert "</script><b>" not in Path("out/report.html").read_text(encoding="utf-8")


def test_mf4_holds_the_signals_with_their_units(analyze, monkeypatch):
    asammdf = pytest.importorskip("asammdf", reason="needs the mdf extra")
    monkeypatch.setattr(timeline, "BLOCK_FRAMES", 500)
    analyze("car.log", "--dbc", "car.dbc", "--export", "mf4")
    with asammdf.MDF("out/signals.mf4") as file:
        speed = file.get("Speed")
        assert (speed.unit, len(speed), set(speed.samples)) == ("mph", 499, {30})
        assert speed.timestamps[-1] == pytest.approx(9.98)


def test_timing_needs_no_dbc(analyze):
    assert [row["id"] for row in analyze("car.log")["unknown_ids"]] == ["100", "200", "00000100"]


@pytest.mark.skipif(not OEM.is_dir(), reason="the production files are not here")
def test_a_production_trace_works_as_it_is(analyze):
    summary = analyze(OEM / "passat-idling.trc", "--dbc", OEM / "vw_pq.dbc")
    assert (summary["frames"], summary["unknown_frames"]) == (10_856, 10_856 - 9842 - 406)
    gearbox = next(row for row in summary["messages"] if row["id"] == "440")
    assert gearbox["period_ms"] == pytest.approx(10, abs=0.05)
    assert (gearbox["gaps"], gearbox["counter_errors"]) == (0, 0)
    for other in ("vw_mqb.dbc", "hyundai_2015_ccan.dbc"):
        assert analyze(OEM / "passat-idling.trc", "--dbc", OEM / other)["frames"] == 10_856

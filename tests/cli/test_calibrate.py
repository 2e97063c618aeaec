"""`shiftbench calibrate`, as a user runs it."""

import json
import subprocess
import sys

import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.design.cam import lift_table
from shiftbench.design.load import presets
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate
from tests.calibration.support import default, design, edit_cell, rows

ENDINGS = ["json", "c", "h", "a2l", "hex", "s19", "dcm", "html"]


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["calibrate", *words.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


def test_another_process_writes_the_same_bytes_from_the_hex(calibrate, tmp_path):
    calibrate("dct7 -o one")
    words = ["calibrate", "dct7", "--calibration", "one/calibration.hex", "-o", "two"]
    subprocess.run([sys.executable, "-m", "shiftbench", *words], check=True, capture_output=True)
    files = contents(tmp_path / "one")
    assert {f"calibration.{ending}" for ending in ENDINGS} <= files.keys()
    assert {"tables/scalars.csv", "tables/upshift_normal_kmh.csv"} <= files.keys()
    assert files == contents(tmp_path / "two")


def test_the_memory_options(calibrate, tmp_path):
    printed = calibrate("ev2 -o out --base-address 0x80000000 --byte-order big --int16")
    assert "Worst rounding error: 0." in printed
    records = (tmp_path / "out/calibration.hex").read_text().split()
    assert records[0] == ":0200000480007A"
    assert records[1].startswith(":100000004C434253")


def test_valvetrain_gives_the_lift_table(calibrate, tmp_path):
    calibrate("valvetrain -o out")
    header, *table = rows(tmp_path / "out/tables/lift_mm.csv")
    assert header == ["cam_angle_deg", "lift_mm"]
    expected = np.array(lift_table(design("valvetrain")))
    assert np.abs(np.array(table, float).T - expected).max() < 1e-5
    for file in ("calibration.hex", "calibration.dcm", "calibration.json", "tables"):
        assert "nothing" in calibrate(f"valvetrain --calibration out/{file} -o again")


def test_a_car_with_a_cam_gives_both(calibrate, tmp_path):
    cam = presets()["valvetrain"].read_text(encoding="utf-8").partition("\n[cam]")[2]
    text = presets()["ev2"].read_text(encoding="utf-8") + "\n[cam]" + cam.partition("\n[")[0]
    (tmp_path / "both.toml").write_text(text, encoding="utf-8")
    calibrate("both.toml -o out")
    assert {"tables/scalars.csv", "cam/tables/lift_mm.csv"} <= contents(tmp_path / "out").keys()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("reducer -o out", "reducer has nothing to calibrate"),
        ("--diff dct7 ev2 --int16", "--int16 is for writing"),
        ("-o out", "give a DESIGN"),
        ("dct7 -o out --base-address 0xE002", "multiple of 4"),
        ("dct7 -o out --base-address 0xFFFFFF00", "from 0 to 0xffff"),
        ("dct7 -o out --calibration absent.dcm", "absent.dcm: no such file"),
        ("dct7 -o out --calibration .", "holds no CSV or xlsx tables"),
    ],
)
def test_a_refusal_writes_nothing(calibrate, tmp_path, words, message):
    assert message in calibrate(words, status=2)
    assert not list(tmp_path.iterdir())


def test_a_refused_edit_leaves_the_folder_as_it_was(calibrate, tmp_path):
    calibrate("dct7 -o out")
    edit_cell(tmp_path / "out/tables/launch_rpm.csv", 2, 1, "-5")
    before = contents(tmp_path / "out")
    assert "launch_rpm" in calibrate("dct7 --calibration out/tables -o out", status=2)
    assert contents(tmp_path / "out") == before


def test_edited_tables_can_be_written_back_to_their_own_folder(calibrate, tmp_path):
    calibrate("dct7 -o out")
    edit_cell(tmp_path / "out/tables/launch_rpm.csv", 2, 1, "1234")
    printed = calibrate("dct7 --calibration out/tables -o out")
    assert "Changed from the design: launch_rpm\n" in printed
    items = json.loads((tmp_path / "out/calibration.json").read_text())["items"]
    assert items["launch_rpm"][1] == 1234


def test_diff_shows_each_changed_number_even_of_an_invalid_calibration(calibrate, tmp_path):
    calibrate("dct7 -o out")
    assert "No differences" in calibrate("--diff out/calibration.hex out/calibration.dcm")
    path = tmp_path / "out/tables/upshift_normal_kmh.csv"
    table = rows(path)
    edit_cell(path, 2, 4, "999")
    change, total = calibrate("--diff out/calibration.json out/tables").splitlines()
    where = f"upshift_normal_kmh at shift_axis 2, pedal_axis_pct {table[0][4]}"
    assert change == f"{where}: {table[2][4]} -> 999 km/h"
    assert total.startswith("1 of ")


def test_diff_of_partial_files(calibrate, tmp_path):
    (tmp_path / "a.json").write_text('{"creep_kmh": 4}')
    (tmp_path / "b.json").write_text('{"creep_kmh": 5, "mass_kg": 999}')
    alone = calibrate("--diff a.json b.json")
    assert alone.startswith("creep_kmh: 4 -> 5 km/h\nOnly in b.json: mass_kg\n")
    mass = f"mass_kg: {default().mass_kg:g} -> 999 kg"
    assert mass in calibrate("dct7 --diff a.json b.json")
    assert mass in calibrate("--diff dct7 b.json")


def test_editing_one_shift_point_moves_that_shift_in_a_run(calibrate, tmp_path):
    calibrate("dct7 -o out")
    path = tmp_path / "out/tables/upshift_normal_kmh.csv"
    table = rows(path)
    # A light pedal leaves the last shift time to end before the car reaches the next line.
    pedal = table[0][3]
    edit_cell(path, 2, 3, str(float(table[2][3]) + 6))
    drive = f"time_s,pedal_pct,brake_pct,lever\n0,0,30,D\n1,{pedal},0,D\n14,{pedal},0,D\n"
    (tmp_path / "drive.csv").write_text(drive)

    def shift_speeds_kmh(calibration):
        result = simulate(load_car("dct7", calibration), "drive.csv", engine="python")
        speed = result.signals["time_s"], result.signals["speed_kmh"]
        shifts = result.summary()["shifts"]
        return {(each["from"], each["to"]): np.interp(each["time_s"], *speed) for each in shifts}

    before, after = shift_speeds_kmh(None), shift_speeds_kmh("out/tables")
    assert after[2, 3] - before[2, 3] == pytest.approx(6, abs=1)
    assert after[1, 2] == before[1, 2]

import json
from pathlib import Path

import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.errors import InputError
from shiftbench.studies.recordings.signals import read_signals

MAPPING = '[signals]\nEngineSpeed = "Engine Speed"\nVehicleSpeed = "Speed"\n'
HEADER = "Engine Speed (rpm),Speed (mph)"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(log, mapping=MAPPING):
        Path("car.toml").write_text(mapping)
        if log:
            Path("log").write_text(log, encoding="utf-8")
        return read_signals("log", "car.toml")

    return read


def rows(first, second, header="Time"):
    return f"{header},{HEADER}\n{first},1000,10\n{second},1500.5,20\n"


LOGS = {
    "seconds": rows(4888.25, 4888.29),
    "milliseconds": rows(100, 140, "Time (msec)"),
    "unstated milliseconds": rows(100, 140),
    "epoch milliseconds": rows(1740823200000, 1740823200040, "timestamp"),
    "midnight": rows("23:59:59.980", "00:00:00.020"),
    "ISO dates": rows("2025-03-01T10:00:00.00Z", "2025-03-01T10:00:00.04Z"),
    "other dates": rows("01-Mar-2025 12:59:59.980 PM", "01-Mar-2025 1:00:00.020 PM", "Device Time"),
    "decimal commas": "Zeit [s];Engine Speed [1/min];Speed [mph]\n0,5;1000;10\n0,54;1500,5;20\n",
    "unit suffixes": "time_s,Engine Speed [rpm],Speed {mph}\n0,1000,10\n0.04,1500.5,20\n",
    "a row of units": (
        "CSV Log File\nVersion: 1.0\n[Channel Information]\n0,12,13\nOffset,Engine Speed,Speed\n"
        "s,rpm,mph\n\n[Channel Data]\n0,1000,10\n0.04,1500.5,20\n"
    ),
    "titles": (
        '"Format","CSV File",,,"Workbook","Default"\n"Time","12:21:34"\n"Sample Rate","25"\n\n'
        '"Time","Engine Speed","Speed"\n"s","rpm","mph"\n\n"0","1000","10"\n"0.04","1500.5","20"\n'
    ),
    "a row for each sample": (
        '"SECONDS";"PID";"VALUE";"UNITS";\n"7.5";"Engine Speed";"1000";"rpm";\n'
        '"7.51";"Speed";"10";"mph";\n"7.54";"Engine Speed";"1500.5";"rpm";\n'
        '"7.6";"Speed";"20";"mph";'
    ),
    "no units in their row": f"Time,{HEADER}\ns,-,-\n0,1000,10\n0.04,1500.5,20\n",
    "gaps": f"Time,{HEADER}\n0,1000,10\n0.02,-,\n0.03,,NaN\n0.04,1500.5,20\n",
    "a time for each": "Time,Engine Speed (rpm),Time,Speed (mph)\n0,1000,0,10\n.04,1500.5,.04,20\n",
    "cut off": rows(0, 0.04) + "0.08,15",
}


@pytest.mark.parametrize("log", LOGS.values(), ids=LOGS)
def test_columns_give_our_signals_in_our_units(read, log):
    series = read(log).series
    assert series["EngineSpeed"].times_s.tolist() == [0, 0.04]
    assert series["EngineSpeed"].values.tolist() == [1000, 1500.5]
    assert series["VehicleSpeed"].values == pytest.approx([16.09344, 32.18688])


def test_a_guess_at_the_unit_and_damage_are_noted(read):
    assert "taken as milliseconds" in read(LOGS["unstated milliseconds"]).notes[0]
    assert read(LOGS["cut off"]).notes == ["1 line could not be read, first line 4"]
    assert read(LOGS["seconds"]).notes == []


def test_the_mapping_names_a_time_that_is_not_obvious(read):
    with pytest.raises(InputError, match='time = "COLUMN"'):
        read(rows(1, 3, "Tick"))
    signals = read(None, 'time = { signal = "Tick", unit = "min" }\n' + MAPPING)
    assert signals.series["EngineSpeed"].times_s.tolist() == [0, 120]


@pytest.mark.parametrize(
    ("entry", "cells", "gears"),
    [
        ('"G"', "P R N D1 2 3rd", [0, -1, 0, 1, 2, 3]),
        ('{ signal = "G", offset = 1 }', "0 1", [1, 2]),
        ('{ signal = "G", values = { Reverse = 14, 1 = "Low" } }', "14 Low 2", [-1, 1, 2]),
        ('{ signal = "G", invalid = [7] }', "1 7 2", [1, 2]),
    ],
)
def test_gears_may_be_words_or_count_otherwise(read, entry, cells, gears):
    log = "Time (s),G\n" + "".join(f"{i},{cell}\n" for i, cell in enumerate(cells.split()))
    signals = read(log, f"[signals]\nGear = {entry}")
    assert (signals.series["Gear"].values.tolist(), signals.notes) == (gears, [])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("Time,Engine Sped (rpm),Speed (mph)\n0,1,2", "line 2.*did you mean 'Engine Sped"),
        ("Time,Engine Speed (rpm),Speed\n0,1,2", "line 3.*Speed has no unit"),
        (f"Time,{HEADER},Speed (kph)\n0,1,2,3", "2 signals called 'Speed'"),
        (f"Time,{HEADER}\n0,5,1000,2", "line 2: 4 cells under 3 headers"),
        ("(0.0) can0 100#00\n", "holds CAN frames, so add dbc"),
    ],
)
def test_what_does_not_fit_is_refused(read, log, message):
    with pytest.raises(InputError, match=message):
        read(log)


def test_a_torque_may_be_a_percentage_of_another_column(read):
    log = "Time (s),Load (%),Reference (Nm)\n0,50,0\n1,25,400\n"
    mapping = '[signals]\nEngineTorque = { signal = "Load", percent_of = "Reference" }'
    assert read(log, mapping).series["EngineTorque"].values.tolist() == [200, 100]


def test_mf4_channels_keep_their_own_times(read):
    asammdf = pytest.importorskip("asammdf", reason="needs the mdf extra")
    words = {"val_0": 0, "text_0": b"Neutral", "val_1": 5, "text_1": b"Gear 1"}
    with asammdf.MDF() as file, open("log", "w+b") as target:
        file.append(asammdf.Signal([10.0, 20.0], [2.0, 2.1], name="Speed", unit="m/s"))
        file.append(asammdf.Signal([0, 5], [2.5, 3.5], name="G\\ETK:1", conversion=words))
        file.save(target)
    series = read(None, '[signals]\nVehicleSpeed = "Speed (m/s)"\nGear = "G"').series
    assert np.array(series["VehicleSpeed"]).tolist() == [[0, 0.1], [36, 72]]
    assert np.array(series["Gear"]).tolist() == [[0.5, 1.5], [0, 1]]


def test_frames_give_the_same_signals(read):
    Path("car.dbc").write_text('BO_ 256 Box: 1 A\n SG_ V : 0|8@1+ (1,0) [0|0] "m/s" A\n')
    log = "(0.5) can0 100#0A\n(0.6) can0 100#14\n"
    series = read(log, 'dbc = "car.dbc"\n[signals]\nVehicleSpeed = "V"').series
    assert np.array(series["VehicleSpeed"]).tolist() == [[0.5, 0.6], [36, 72]]


def test_analyze_finds_a_shift_in_a_decoded_log(read, capsys):
    lines = [
        f"{100 + t:.2f},{np.interp(t, [5, 5.4], [4000, 2800])},30,{1 + (t > 5.2)}\n"
        for t in np.arange(250) / 25
    ]
    read(f"Time,{HEADER},Gear\n" + "".join(lines), MAPPING + 'Gear = "Gear"')
    assert main(["analyze", "log", "--mapping", "car.toml", "-o", "out"]) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    (shift,) = summary["shifts"]
    assert (shift["from"], shift["to"], shift["time_s"]) == (1, 2, pytest.approx(5, abs=0.06))
    assert (summary["time_origin_s"], summary["signals"][0]["rate_hz"]) == (100, 25)
    assert main(["analyze", "log"]) == 0
    assert "3 decoded signals" in capsys.readouterr().out

from pathlib import Path

import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.hil.car import load_car
from tests.firmware_gen.support import needs_compiler
from tests.studies.fit.support import drive_steps, record

HEADERS = {
    "Gear": "Gear",
    "EngineSpeed": "Engine (rpm)",
    "VehicleSpeed": "Speed (km/h)",
    "EngineTorque": "Torque (Nm)",
    "Pedal": "Pedal (%)",
}


def save(name, series):
    columns = [series["Gear"][0], *(series[signal][1] for signal in HEADERS)]
    header = ",".join(["Time", *HEADERS.values()])
    np.savetxt(name, np.transpose(columns), "%.3f", ",", header=header, comments="")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [f'{signal} = "{header}"' for signal, header in HEADERS.items()]
    Path("car.toml").write_text("\n".join(["[signals]", *lines]))


@needs_compiler
def test_the_twin_is_written_and_drives(capsys):
    car = load_car("hatch6")
    save("fitted.csv", record(car, drive_steps(150), 80))
    pull = [{"at_s": 2, "pedal_pct": 100}, {"at_s": 9, "pedal_pct": 0}]
    save("<b>.csv", record(car, pull, 11, start={"speed_kmh": 70, "gear": 3, "pedal_pct": 20}))
    words = ["fit", "hatch6", "fitted.csv", "--judge", "<b>.csv", "--mapping", "car.toml"]
    assert main([*words, "-o", "twin"]) == 0
    assert "mass: 14" in capsys.readouterr().out
    page = Path("twin/report.html").read_text()
    assert "&lt;b&gt;.csv" in page
    assert "<b>.csv" not in page
    assert "To show" in page
    assert "Full pedal in" in page
    twin = load_car("twin/design.toml", "twin/calibration.json")
    assert twin.ratios[3] == pytest.approx(1.13, rel=0.025)
    assert main(["fit", "twin/design.toml", "fitted.csv", "-o", "twin"]) == 2
    assert "would replace" in capsys.readouterr().err


def test_a_log_that_shows_nothing_gives_a_message_and_no_files(capsys):
    save("idle.csv", record(load_car("hatch6"), [{"brake_pct": 30}], 10))
    assert main(["fit", "hatch6", "idle.csv", "--mapping", "car.toml", "-o", "twin"]) == 2
    assert "nothing can be fitted" in capsys.readouterr().err
    assert not Path("twin").exists()
    Path("car.toml").write_text('[signals]\nGear = "Gear"')
    assert main(["fit", "hatch6", "idle.csv", "--mapping", "car.toml"]) == 2
    assert "has no EngineSpeed, VehicleSpeed" in capsys.readouterr().err

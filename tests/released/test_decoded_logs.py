import json
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.studies.recordings.signals import read_signals

LOG = Path(__file__).parent / "0.2.0" / "decoded" / "log.csv"
MAPPING = LOG.with_name("mapping.toml")


def test_the_mapping_of_a_decoded_log_keeps_its_meaning():
    signals = read_signals(LOG, MAPPING)
    assert {name: series.values.tolist() for name, series in signals.series.items()} == {
        "EngineSpeed": [3000, 3010],
        "VehicleSpeed": pytest.approx([36, 37.8]),
        "Pedal": [40],
        "EngineTorque": [200, 100],
        "Gear": [1, 2],
    }
    assert (signals.series["Gear"].times_s.tolist(), signals.constants) == ([0, 0.04], {"Brake": 0})


def test_the_summary_of_a_decoded_log_keeps_its_keys(tmp_path):
    assert main(["analyze", str(LOG), "--mapping", str(MAPPING), "-o", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["timed"]
    assert set(summary["signals"][0]) >= {
        *("name", "group", "unit", "samples", "rate_hz", "lowest", "highest")
    }

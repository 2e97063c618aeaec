"""What release 0.1.0 read and wrote must open in every later one. Never change its samples."""

import csv
import json
import shutil
import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import pytest

import shiftbench
from shiftbench.cli import main
from shiftbench.hil.checks.shift import MEASURES
from shiftbench.hil.labels import SIGNALS, value_names
from shiftbench.hil.scenarios import faults, schema
from shiftbench.hil.scenarios.load import builtin_scenarios
from shiftbench.studies.campaign import store
from tests.hil.support import car, needs_compiler
from tests.studies.campaign.support import table

CAMPAIGN = ["campaign", "dct7", "speeds.csv", "--plan", "plan.toml", "--workers", "1", "-o"]


@pytest.fixture(autouse=True)
def _among_the_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "0.1.0", tmp_path / "samples"))


def key_paths(data):
    """Name every key of a JSON value, however deep."""
    if isinstance(data, dict):
        return {*data} | {f"{key}.{path}" for key in data for path in key_paths(data[key])}
    return set().union(*map(key_paths, data)) if isinstance(data, list) else set()


def summary_keys(folder):
    return key_paths(json.loads(Path(folder, "summary.json").read_bytes()))


def first_signals(folder):
    with Path(folder, "signals.csv").open() as file:
        return list(csv.DictReader(file))[:21]


def known_names():
    kinds, par = get_args(faults.FaultName), car("dct7").parameters
    states = {name: value_names(name) for name in SIGNALS if name.endswith("_state")}
    return {
        "scenarios": builtin_scenarios(),
        "plant": schema.PlantVariations.model_fields,
        "items": asdict(car("dct7").calibration),
        "signals": SIGNALS,
        "states": [f"{signal}:{word}" for signal in states for word in states[signal]],
        "codes": value_names("active_codes"),
        "faults": kinds,
        "targets": [target for kind in kinds for target in faults.targets(kind, par)],
        "measures": MEASURES,
        "checks": get_args(schema.QualityName) + get_args(schema.WaivableName),
    }


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("*/names.toml")))
def test_every_name_that_a_file_may_hold_is_still_known(file):
    known = known_names()
    for group, names in tomllib.loads(file.read_text()).items():
        assert set(names.split()) <= set(known[group]), group


def test_a_scenario_with_every_key_passes():
    result = shiftbench.simulate("dct7", "steps.toml")
    assert (result.failures, result.codes) == ([], ["lost_chassis"])
    assert result.signals["pedal_pct"][0] == 25
    assert result.signals["target_speed_kmh"][-1] == 30


@pytest.mark.parametrize(
    ("name", "signal", "value"),
    [
        ("cycle.toml", "grade_pct", 1),
        ("speeds.csv", "target_speed_kmh", 51),
        ("pedals.csv", "pedal_pct", 20),
    ],
)
def test_a_table_means_the_same(name, signal, value):
    assert shiftbench.simulate("dct7", name).signals[signal][150] == pytest.approx(value)


@needs_compiler
def test_a_seed_gives_the_same_drive_and_fault():
    result = shiftbench.simulate("dct7", "random.toml")
    (fault,) = result.summary()["injected_faults"]
    assert (fault["kind"], fault["start_s"]) == ("controller_reset", 14.31)
    assert result.signals["target_speed_kmh"][-1] == pytest.approx(131.95)


def test_a_run_folder_is_read_and_then_replaced_by_one_with_all_its_keys():
    assert main(["analyze", "run/can.log", "--dbc", "run/bus.dbc", "-o", "analysis"]) == 0
    keys, rows = summary_keys("run"), first_signals("run")
    flags = ["--learned", "run/learned.json", "--set", "duration_s=0.2", "-o", "run"]
    assert main(["run", "dct7", "steps.toml", *flags]) == 1
    assert not Path("run/kept").exists()
    assert keys <= summary_keys("run")
    assert rows[0].keys() <= first_signals("run")[0].keys()
    assert first_signals("run")[20]["clutch1_gain_pct"] == rows[20]["clutch1_gain_pct"] == "90.0"


@needs_compiler
def test_a_plan_draws_the_same_cases_into_a_table_with_all_its_columns():
    assert main([*CAMPAIGN, "again"]) == 0
    old, new = table("campaign"), table("again")
    assert [row["command"] for row in new] == [row["command"] for row in old]
    assert old[0].keys() <= new[0].keys()
    # A measure that is the same in all cases has no worst ones, as the flare of smooth shifts.
    flare = "scenarios.speeds.measures.flare_rpm.worst."
    keys = {
        key.replace(flare, flare.replace("flare_rpm", "peak_jerk_m_s3"))
        for key in summary_keys("campaign")
    }
    assert keys <= summary_keys("again")


def test_a_later_release_knows_a_campaign_and_mixes_no_rows_into_it(monkeypatch, capsys):
    monkeypatch.setattr(store, "__version__", "later")
    before = table("campaign")
    assert main([*CAMPAIGN, "campaign", "--samples", "5"]) == 2
    assert "version of shiftbench; give another folder" in capsys.readouterr().err
    assert table("campaign") == before

"""Stored calibrations, learned values and summaries. Never change their samples."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import shiftbench
from shiftbench.controller.learned import Learned
from shiftbench.errors import InputError
from shiftbench.hil.learned import learned_json, load_learned
from tests.hil.support import car, needs_compiler
from tests.released.test_files import key_paths

HERE = Path(__file__).parent


def stored(release, name):
    return json.loads((HERE / release / "run" / name).read_bytes())


@pytest.mark.parametrize(("release", "count"), [("0.1.0", 2), ("0.2.0", 10)])
def test_learned_values_open_and_those_that_they_lack_start_afresh(release, count):
    values = stored(release, "learned.json")["learned"]
    assert len(values) == count
    learned = load_learned(HERE / release / "run" / "learned.json")
    assert asdict(learned) == asdict(Learned()) | values


@pytest.mark.parametrize("value", [1e3, float("nan"), "1", [1], True])
def test_a_learned_value_that_no_car_has_is_refused(tmp_path, value):
    data = stored("0.2.0", "learned.json")
    data["learned"]["radius_share"] = value
    (tmp_path / "learned.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"learned\.radius_share must be from"):
        load_learned(tmp_path / "learned.json")


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2", "student6", "truck4"])
def test_what_a_controller_learns_on_the_harsh_plant_can_be_read_back(tmp_path, design):
    settings = {"plant.realism": "harsh", "duration_s": 200}
    result = shiftbench.simulate(car(design), "random_fault", settings=settings, keep_signals=False)
    (tmp_path / "learned.json").write_text(learned_json(result.learned))
    assert load_learned(tmp_path / "learned.json") == result.learned != Learned()


@needs_compiler
def test_a_summary_keeps_the_keys_of_format_2():
    summary = shiftbench.simulate(car("dct7"), "upshift", keep_signals=False).summary()
    assert key_paths(stored("0.2.0", "summary.json")) <= key_paths(summary)


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_a_calibration_of_the_first_release_drives_the_typical_plant_safely(design):
    files = (
        HERE / "0.1.0" / "calibrations" / f"{design}.{kind}" for kind in ("json", "hex", "dcm")
    )
    first, *others = (shiftbench.load_car(design, file) for file in files)
    assert [other.calibration for other in others] == [first.calibration] * 2
    assert first.calibration != car(design).calibration
    for name in ("us06", "random", "hill_start", "park", "reverse", "lost_frame"):
        assert shiftbench.simulate(first, name, keep_signals=False).failures == [], name


@pytest.mark.parametrize("kind", ["json", "hex", "dcm"])
def test_a_calibration_of_the_second_release_opens_whole(kind):
    folder = HERE / "0.2.0" / "calibrations"
    items = json.loads((folder / "dct7.json").read_bytes())["items"]
    found = asdict(shiftbench.load_car("dct7", folder / f"dct7.{kind}").calibration)
    assert len(items) == 106
    for name, values in items.items():
        assert np.ravel(found[name]) == pytest.approx(np.ravel(values), rel=1e-6), name

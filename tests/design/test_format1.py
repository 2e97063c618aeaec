"""Designs as the first release read them. Between them, they use each of its keys."""

import tomllib
from pathlib import Path

import pytest

from shiftbench import load_car, load_design, rate

STORED = Path(__file__).with_name("format1")


def leaves(data, path=()):
    """Yield each value with its keys. A wheel's teeth may be a count, or a list of one."""
    if isinstance(data, list) and len(data) == 1:
        yield from leaves(data[0], path)
    elif isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(value, (*path, key))
    else:
        yield path, data


@pytest.mark.parametrize("name", ["engine.toml", "motor.toml"])
def test_a_stored_design_opens_whole_and_is_still_a_car(name):
    stored = dict(leaves(tomllib.loads((STORED / name).read_text())))
    design = load_design(STORED / name)
    found = dict(leaves(design.model_dump(mode="json")))
    assert {path: found.get(path) for path in stored} == stored
    assert rate(design).value("vehicle", "top speed") > 100
    assert load_car(design).calibration.gear_count == len(design.gears.keys() - {"R"})

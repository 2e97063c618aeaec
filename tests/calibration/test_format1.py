"""Calibrations as the first release wrote them, with every tunable number moved.

Never write these files again. Adding an item leaves them valid. Before an item is renamed, removed,
resized or given a narrower range, the readers must learn to convert it.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from shiftbench.calibration.reading import read_calibration, read_draft
from tests.calibration.support import design

STORED = Path(__file__).with_name("format1")
DESIGN = Path(__file__).parents[1] / "design" / "format1" / "engine.toml"


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("calibration.json", 0),
        ("calibration.dcm", 0),
        ("calibration.hex", 0),
        ("tables", 0),
        ("int16-big-endian.s19", 1e-3),
    ],
)
def test_a_stored_calibration_opens_with_every_number(name, share):
    items = json.loads((STORED / "calibration.json").read_text())["items"]
    cal = read_calibration(STORED / name, design(DESIGN))
    assert len(read_draft(STORED / name).values) >= len(items)
    for item, stored in items.items():
        expected = np.float32(stored).ravel()
        error = np.abs(np.float32(getattr(cal, item)) - expected)
        assert error.max() <= share * np.abs(expected).max(), item

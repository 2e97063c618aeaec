"""The page of a calibration."""

import json
import re

import pytest

from shiftbench.calibration.block import Block
from shiftbench.calibration.values import values_of
from shiftbench.report.calibration import calibration_page
from tests.calibration.support import DECLARED, default


def body(block, name="dct7"):
    return calibration_page(block, values_of(default(name))).rpartition("<body>")[2]


def data(page, name):
    return json.loads(re.search(rf"const {name} = (.*);", page)[1])


def test_every_item_is_plotted_or_listed():
    page = body(Block(default(), "dct7"))
    assert [
        name for name, item in DECLARED.items() if item.kind != "axis" and name not in page
    ] == []


@pytest.mark.parametrize(("name", "shifts"), [("dct7", 6), ("ev2", 1)])
def test_a_shift_map_has_lines_only_for_the_gears_that_exist(name, shifts):
    cal = default(name)
    normal, *_ = data(body(Block(cal, name), name), "programs")
    assert len(normal["shifts"]) == shifts
    gear, up, down = normal["shifts"][0]
    assert gear == 1
    assert up == pytest.approx(cal.upshift_normal_kmh[: len(up)])
    assert down == pytest.approx(cal.downshift_normal_kmh[: len(up)])


def test_changes_are_listed_and_a_name_stays_text():
    cal = default()
    cal.launch_rpm[0] = 1234.0
    page = body(Block(cal, "<img src=x>"))
    assert "<img" not in page
    assert re.search(r"launch_rpm at pedal_axis_pct 0</td>.*>1234<", page)
    launch = next(curve for curve in data(page, "curves") if curve["name"] == "launch_rpm")
    assert [trace["y"][0] for trace in launch["traces"]] == [1234, default().launch_rpm[0]]

import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from shiftbench.controller.codes import FreezeFrame
from shiftbench.controller.learned import Learned
from shiftbench.errors import InputError
from shiftbench.hil.car import load_car
from shiftbench.hil.learned import load_learned
from shiftbench.hil.services import tester as client
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.services.store import Store
from tests.hil.bus.support import until
from tests.hil.services.support import Drive, dct7
from tests.hil.support import ENGINES

WORN = Learned(kiss_share=[1.1, 0.9], gain_share=[0.8, 1.2])
ENDLESS_WRITER = """
import itertools, sys, time
from shiftbench.controller.learned import Learned
from shiftbench.hil.services.store import Store
store = Store(sys.argv[1], 7, Learned())
store.codes.stored = 0xFFFFF
for n in itertools.count():
    share = 1 + n % 1000 / 4096
    store.save(Learned([share] * 2, [share] * 2), store.codes)
    time.sleep(0)
"""


def node_with(path, engine="python", car=None):
    return EcuNode(car or dct7(), engine, store=path)


@pytest.mark.parametrize("engine", ENGINES)
def test_codes_and_learned_values_outlast_the_process(tmp_path, engine):
    path = tmp_path / "tcu.json"
    first = node_with(path, engine, replace(dct7(), learned=WORN))
    with Drive(first, start={"speed_kmh": 40}) as drive:
        drive.advance(20)
        drive.inject(kind="lost_frames", target="Chassis")
        drive.advance(10)
        until(lambda: "LOST_CHASSIS" in path.read_text())
        (code,) = client.Tester(drive.wire).codes()
    second = node_with(path, engine)
    second.power_cycle(forget=False)
    assert client.Tester(second.serve).codes() == [replace(code, active=False)]
    assert second.learned() == first.learned() == load_learned(path) != Learned()
    client.Tester(second.serve).clear_codes()
    second.close()
    assert json.loads(path.read_text())["codes"] == {}


def test_a_store_of_the_first_release_opens(tmp_path):
    """Every later release must pass this with the sample as it is."""
    here = Path(__file__).parent
    path = shutil.copy(here / "format1" / "store.json", tmp_path)
    node = node_with(path, car=load_car(here.parents[1] / "design" / "format1" / "engine.toml"))
    codes = {code.name: code.moment for code in client.Tester(node.serve).codes()}
    node.close()
    assert node.learned() == WORN
    assert len(codes) == 22
    moment = FreezeFrame(time_ds=1009, speed_kmh=59, engine_rpm=1809, pedal_pct=9, gear=3)
    assert codes["P0720"] == moment


def test_a_store_of_format_2_opens(tmp_path):
    """Every later release must pass this with the sample as it is."""
    here = Path(__file__).parent
    path = shutil.copy(here / "format2" / "store.json", tmp_path)
    node = node_with(path, car=load_car(here.parents[1] / "design" / "format1" / "engine.toml"))
    codes = {code.name: code.moment for code in client.Tester(node.serve).codes()}
    node.close()
    stored = json.loads((here / "format2" / "store.json").read_text())["learned"]
    assert {name: getattr(node.learned(), name) for name in stored} == stored
    assert (len(codes), codes["P0613"]) == (2, FreezeFrame(120, 33, 2100, 0, 2))


def test_a_kill_in_mid_write_leaves_a_whole_file_and_no_lock(tmp_path):
    path = tmp_path / "tcu.json"
    for delay_s in (0.003, 0.02):
        path.unlink(missing_ok=True)
        writer = subprocess.Popen([sys.executable, "-c", ENDLESS_WRITER, path])
        try:
            until(lambda: path.exists() and "SHAFT1_FORK" in path.read_text(), 60)
            end_s = time.monotonic() + delay_s
            while time.monotonic() < end_s:
                assert len(json.loads(path.read_text())["codes"]) == 20
        finally:
            writer.kill()
            writer.wait()
        store = Store(path, 7, Learned())
        store.close()
        assert store.codes.stored == 0xFFFFF
        assert store.learned.kiss_share == store.learned.gain_share


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"format": 3}, "newer"),
        ({"codes": None}, "not a store"),
        ({"codes": {"FLAT_TYRE": {}}}, "no trouble code"),
        ({"codes": {"LOST_CHASSIS": {"gear": 1}}}, "whole number for each"),
        ({"learned": {"kiss_share": [9, 9]}}, "kiss_share"),
        ("{cut", "not valid JSON"),
    ],
)
def test_a_file_that_is_no_store_is_refused_and_kept(tmp_path, change, complaint):
    path = tmp_path / "tcu.json"
    node_with(path).close()
    text = change if isinstance(change, str) else json.dumps(json.loads(path.read_text()) | change)
    path.write_text(text)
    with pytest.raises(InputError, match=complaint):
        node_with(path)
    assert path.read_text() == text


def test_a_store_serves_one_controller_of_one_gearbox(tmp_path):
    node = node_with(tmp_path / "tcu.json")
    with pytest.raises(InputError, match="another controller"):
        node_with(tmp_path / "tcu.json")
    node.close()
    with pytest.raises(InputError, match="another gearbox"):
        node_with(tmp_path / "tcu.json", car=load_car("ev2"))


def test_a_failing_disk_is_reported_and_does_not_stop_the_controller(tmp_path):
    path = tmp_path / "tcu.json"
    node = node_with(path, car=replace(dct7(), learned=WORN))
    path.unlink()
    path.mkdir()
    client.Tester(node.serve).reset_learned()
    node.close()
    assert "not being saved" in node.problem()

import os
import sys
import threading

import pytest

from shiftbench.hil.runs import simulate
from shiftbench.studies.campaign import cases
from shiftbench.studies.campaign.pool import Pool
from shiftbench.studies.campaign.running import run_missing
from shiftbench.studies.campaign.store import open_store
from tests.hil.support import car, needs_compiler, scenario
from tests.studies.campaign.support import Fatal, campaign, table

pytestmark = needs_compiler


def test_a_case_that_kills_its_worker_is_recorded_and_the_rest_run(tmp_path):
    planned = campaign("plant.extra_mass_kg=0:300:4", kind=Fatal)
    with open_store(tmp_path, planned) as store:
        run_missing(planned, store)
    rows = table(tmp_path)
    assert [row["status"] for row in rows] == ["passed", "crashed", "passed", "passed"]
    assert rows[1]["message"] == "its process ended with status 70"
    assert rows[1]["command"].endswith("--set plant.extra_mass_kg=100")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
@pytest.mark.parametrize("threads", [1, 2], ids=["forked", "spawned"])
def test_a_worker_holds_no_file_of_its_parent(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(threading, "active_count", lambda: threads)
    with (tmp_path / "lock").open("w") as file, Pool(os.path.realpath, 1) as pool:
        link = f"/proc/self/fd/{file.fileno()}"
        assert dict(pool.run([link]))[link] != os.path.realpath(link)


def test_an_exception_becomes_the_cases_row(monkeypatch):
    monkeypatch.setattr(cases, "measured_run", lambda *_: 1 / 0)
    row = campaign("seed=1,2").run(2)
    assert (row["status"], row["message"]) == ("crashed", "ZeroDivisionError: division by zero")


def test_values_that_only_clash_together_spoil_only_their_case():
    planned = campaign("calibration.clutch_hot_c=150,260", "calibration.clutch_critical_c=240,300")
    planned.check()
    rows = [planned.run(number) for number in range(1, 5)]
    assert [row["status"] for row in rows] == ["passed", "passed", "refused", "passed"]
    assert "must lie below" in rows[2]["message"]


def test_a_fault_is_timed_to_its_trouble_code():
    row = campaign("fault.kind=silent_node", "fault.target=plant", "fault.at_s=1").run(1)
    assert row["trouble_codes"]
    timeout_s = car("dct7").calibration.frame_timeout_s
    assert float(row["detection_s"]) == pytest.approx(timeout_s, abs=0.025)


def test_cruising_draws_the_road_load_and_the_losses():
    text = "duration_s = 60\n[start]\nspeed_kmh = 108\n[[drive]]\nspeed_kmh = 108"
    energy_kwh = float(campaign("seed=1", design="ev2", text=text).run(1)["energy_kwh"])
    work_kwh = simulate(car("ev2"), scenario(text)).signals["work_kj"][-1] / 3600
    road_kwh = (1500 * 9.81 * 0.01 + 0.5 * 1.2 * 0.65 * 30**2) * 30 * 60 / 3.6e6
    assert road_kwh / 0.95 < work_kwh < energy_kwh < road_kwh / 0.75

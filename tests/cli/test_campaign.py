import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.studies.campaign.store import Store
from tests.hil.support import needs_compiler
from tests.studies.campaign.support import PULL, rows_in, table, wait_until

pytestmark = needs_compiler
PLAN = """
[vary]
"calibration.torque_phase_s" = [0.1, 0.2]
fault = [{}, { kind = "clutch_fades", target = "clutch2", amount = 0.7, at_s = 0 }]
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    Path("my pull.toml").write_text(PULL)


def test_the_worst_cases_command_repeats_it_exactly(capsys):
    Path("plan.toml").write_text(PLAN)
    Path("my pull.toml").write_text(PULL + '[[shift]]\nthat = "duration_s < 0"')
    flags = ["--plan", "plan.toml", "--set", "calibration.landing_rpm_s=900", "--workers", "1"]
    assert main(["campaign", "dct7", "my pull.toml", *flags]) == 1
    (folder,) = Path("campaigns").iterdir()
    assert "4 failed" in capsys.readouterr().out
    found = json.loads((folder / "summary.json").read_text())["scenarios"]["my pull"]
    worst = found["measures"]["peak_jerk_m_s3"]["worst"][0]
    assert worst["value"] == max(float(row["peak_jerk_m_s3"]) for row in table(folder))
    assert "calibration.landing_rpm_s=900" in (folder / "report.html").read_text(encoding="utf-8")

    assert main([*shlex.split(worst["command"])[1:], "-o", "again"]) == 1
    run = json.loads(Path("again/summary.json").read_text())
    shifts = run["shifts"] + run["abandoned_shifts"]
    assert max(shift["peak_jerk_m_s3"] for shift in shifts) == worst["value"]
    assert run["distance_km"] == float(table(folder)[worst["case"] - 1]["distance_km"])


def test_a_killed_campaign_resumes_with_nothing_lost_or_run_twice(monkeypatch):
    command = ["campaign", "dct7", "my pull.toml", "--workers", "1", "-o", "out"]
    endless = [sys.executable, "-m", "shiftbench", *command, "--samples", "100000"]
    with subprocess.Popen(endless) as process:
        try:
            wait_until(lambda: rows_in("out") >= 10)
        finally:
            process.kill()
    kept = table("out")[: rows_in("out")]
    total, added, add = len(kept) + 10, [], Store.add
    monkeypatch.setattr(Store, "add", lambda self, row: (added.append(row["case"]), add(self, row)))
    main([*command, "--samples", str(total)])
    assert table("out")[: len(kept)] == kept
    assert added == [str(number) for number in range(len(kept) + 1, total + 1)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--samples", "0"], "--samples 0"),
        (["--workers", "0"], "--workers 0"),
        (["--vary", "seed=1,2", "--vary", "seed=3"], "given twice"),
        (["--set", "plant.cold_oil=true"], "the campaign varies this"),
        (["--plan", "none.toml"], "none.toml"),
        (["--vary", "seed=1:2000:2000", "--vary", "plant.extra_mass_kg=0:9:999"], "give --samples"),
    ],
)
def test_bad_usage_writes_nothing(capsys, flags, message):
    assert main(["campaign", "dct7", "my pull.toml", *flags]) == 2
    assert message in capsys.readouterr().err
    assert not Path("campaigns").exists()

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.studies.tune import tuning
from shiftbench.studies.tune.aims import Aim
from tests.hil.support import needs_compiler

pytestmark = needs_compiler
PULL = "duration_s = 5\n[start]\nspeed_kmh = 15\ngear = 1\npedal_pct = {}\n"
TRIP = "time_s,speed_kmh\n0,0\n3,0\n{},50\n35,50\n50,0\n52,0\n"
POOR = {"torque_phase_s": 0.03, "inertia_boost_m_s2": 3, "shift_jerk_m_s3": [80] * 8}
SHORT = ["--on", "pull.toml", "--judge", "other.toml", "--workers", "1", "-o", "out"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pull.toml").write_text(PULL.format(30))
    Path("other.toml").write_text(PULL.format(40))
    Path("poor.json").write_text(json.dumps({"items": POOR}))


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def repeated(case):
    main([*shlex.split(case["command"])[1:], "-o", "again"])
    return summary("again")


def test_poor_shifts_get_smoother_where_it_did_not_tune():
    main(["tune", "dct7", "shifts", "--calibration", "poor.json", "--trials", "40", *SHORT])
    held_out = summary()["held_out"]
    assert held_out["figures"]["jerk"]["after"] < 0.7 * held_out["figures"]["jerk"]["before"]
    assert summary()["tuned_on"]["breaches"] == []
    case = held_out["cases"][-1]
    jerks = [shift["peak_jerk_m_s3"] for shift in repeated(case)["shifts"]]
    assert max(jerks) == case["after"]["peak_jerk_m_s3"]


def test_sporty_lines_come_nearer_the_least_energy_at_the_same_sprint():
    Path("trip.csv").write_text(TRIP.format(20))
    Path("other.csv").write_text(TRIP.format(25))
    flags = ["--on", "trip.csv", "--judge", "other.csv", "--program", "sport", "--trials", "5"]
    main(["tune", "dct7", "energy", *flags, "--workers", "1", "-o", "out"])
    (cycle,) = summary()["optimum"]
    assert 0 < cycle["after"]["above_least_pct"] < cycle["before"]["above_least_pct"]
    changed = {change["item"] for change in summary()["changes"]}
    assert changed - {"preselect_second_kmh"} == {"upshift_sport_kmh", "downshift_sport_kmh"}
    sprint = next(c for c in summary()["held_out"]["cases"] if c["scenario"] == "sprint_0_100")
    (reached,) = [c for c in repeated(sprint)["checks"] if c["name"].startswith("reach")]
    assert reached["value"] == sprint["after"]["sprint_s"] <= 1.02 * sprint["before"]["sprint_s"]


def test_a_check_that_only_fails_where_it_is_judged_gives_status_1(capsys):
    harsh = '[[shift]]\nwhich = "peak_jerk_m_s3 > 15"'
    Path("other.toml").write_text(PULL.format(40) + harsh)
    assert (
        main(["tune", "dct7", "shifts", "--calibration", "poor.json", "--trials", "40", *SHORT])
        == 1
    )
    assert "other: shifts with peak_jerk_m_s3 > 15" in capsys.readouterr().out


def test_a_result_that_does_worse_where_it_is_judged_gives_status_1(capsys, monkeypatch):
    def flattering(aim, cases, outcomes):
        found = figures(aim, cases, outcomes)
        return {name: 1 / value for name, value in found.items()} if cases is aim.tuning else found

    figures = Aim.figures
    monkeypatch.setattr(Aim, "figures", flattering)
    flags = ["--item", "inertia_phase_s=0.12:0.15", "--balance", "time=1", "--trials", "3"]
    Path("fast.json").write_text(json.dumps({"items": {"inertia_phase_s": 0.06}}))
    assert main(["tune", "dct7", "shifts", "--calibration", "fast.json", *flags, *SHORT]) == 1
    assert "does worse than before" in capsys.readouterr().out


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    def interrupted(costs, start, trials, seed):
        costs(np.array([start, [0.3] * len(start)]))
        raise KeyboardInterrupt

    monkeypatch.setattr(tuning, "search", interrupted)
    assert main(["tune", "dct7", "shifts", *SHORT]) == 130
    assert (summary()["trials"], summary()["stopped_early"]) == (2, True)
    assert Path("out/calibration.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dct7", "shifts", "--balance", "comfort=1"], "write weights such as"),
        (["ev2", "shifts", "--balance", "heat=1"], "a weight above zero"),
        (["dct7", "energy", "--balance", "jerk=1"], "goes with `shifts`"),
        (["dct7", "energy", "--judge", "wltc3b"], "it is tuned on"),
        (["dct7", "shifts", "--trials", "0"], "at least 1"),
        (["dct7", "shifts", "--on", "still.toml"], "makes no shift"),
        (["dct7", "shifts", "--calibration", "poor.json", "-o", "."], "would replace poor.json"),
    ],
)
def test_bad_usage_writes_nothing(capsys, arguments, message):
    Path("still.toml").write_text("duration_s = 0.5")
    assert main(["tune", *arguments, "--workers", "1"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("tunings").exists()

"""`shiftbench test`: its table, its exit status and its JUnit file."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from shiftbench.cli import main, run_flags
from shiftbench.errors import BenchError

SCENARIOS = {
    "good": 'duration_s = 0.5\nexpect = [{always = "speed_kmh < 10"}]',
    "bad[b]&": 'duration_s = 0.5\nexpect = [{reach = "speed_kmh > 10"}]',
    "electric": 'duration_s = 0.5\ngearbox = "ev"',
}


@pytest.fixture(autouse=True)
def _scenario_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    for name, text in SCENARIOS.items():
        (tmp_path / "mine" / f"{name}.toml").write_text(text)


def verdicts(path):
    cases = ElementTree.parse(path).iter("testcase")
    return {case.get("name"): [element.tag for element in case] for case in cases}


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_suite_reports_each_scenario(tmp_path, capsys, workers):
    assert (
        main(["test", "dct7", "mine", "--junit", "out.xml", "--workers", workers, "-o", "runs"])
        == 1
    )
    assert verdicts("out.xml") == {"bad[b]&": ["failure"], "electric": ["skipped"], "good": []}
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    out = capsys.readouterr().out
    assert out.splitlines()[1].split()[:2] == ["bad[b]&", "failed"]
    assert "reach speed_kmh > 10: not reached" in out
    assert "dct7: 1 passed, 1 failed, 1 skipped" in out
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 2


def test_scenarios_of_one_name_are_both_run():
    assert main(["test", "ev2", *["mine/good.toml"] * 2, "--workers=1", "--junit", "out.xml"]) == 0
    assert len(verdicts("out.xml")) == 2


def test_a_suite_in_which_nothing_runs_does_not_pass(capsys):
    assert main(["test", "dct7", "mine/electric.toml"]) == 2
    assert "needs an electric car" in capsys.readouterr().err


def test_the_list_names_the_built_in_scenarios(capsys):
    assert main(["test", "ev2", "--list"]) == 0
    assert {"launch", "wltc3b"} <= set(capsys.readouterr().out.split())


def test_a_dead_bench_is_tried_once_and_exits_with_3(monkeypatch, capsys):
    tries = []

    def connect(car):
        tries.append(car)
        raise BenchError("nobody answered")

    monkeypatch.setattr(run_flags, "connector", lambda _: connect)
    assert main(["test", "ev2", "mine", "--workers=1", "--junit", "out.xml"]) == 3
    assert list(verdicts("out.xml").values()) == [["error"]] * 3
    assert len(tries) == 1
    assert capsys.readouterr().out.count("(not run") == 2


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe gives another error there")
def test_a_reader_that_leaves_hides_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    for words in (["test", "dct7", "mine", "--junit=out.xml"], ["run", "ev2", "mine/bad[b]&.toml"]):
        assert subprocess.run(
            [sys.executable, "-m", "shiftbench", *words], stdout=writing
        ).returncode
    os.close(writing)
    assert verdicts("out.xml")["bad[b]&"] == ["failure"]

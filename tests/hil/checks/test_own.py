"""Judging a controller that has neither our states nor a target gear."""

from unittest import mock

import numpy as np
import pytest

import shiftbench
from shiftbench.hil.checks.own import OwnJudge, reported_signals
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.rig.signals import SIGNAL_COUNT
from shiftbench.hil.session import Session, open_road


def own_judge(car, scenario):
    with mock.patch("shiftbench.hil.session.Judge", OwnJudge), Session(car, scenario) as session:
        return session.judge


def judged(columns, **keys):
    """Judge one second of constant signals."""
    judge = own_judge(shiftbench.load_car("dct7"), open_road(**keys))
    rows = np.zeros((100, SIGNAL_COUNT))
    for name, value in columns.items():
        rows[:, SIGNALS[name]] = value
    judge.feed(rows)
    verdicts = {check.name: check.passed for check in judge.checks([], 0)}
    return verdicts, {each.name: each.reason for each in judge.skipped}


def test_the_reported_signals_are_the_controllers_and_not_the_plants():
    assert {"target_gear", "clutch_state", "stored_codes", "clutch2_gain_pct"} < reported_signals()
    assert not {"gear", "program", "clutch1_temperature_c", "violations"} & reported_signals()


def test_the_plants_part_of_an_expectation_still_counts():
    expect = [
        {"always": "limping == false AND speed_kmh > 50"},
        {"never": "range_state == drive and speed_kmh > 5"},
        {"when": "clutch_state == open", "reach": "gear == 3"},
        {"at_end": "active_codes == 0 and speed_kmh > 5"},
    ]
    verdicts, skipped = judged({"speed_kmh": 10}, expect=expect, checks={"codes": ["lost_chassis"]})
    assert [name for name, passed in verdicts.items() if not passed] == ["always speed_kmh > 50"]
    assert verdicts["at end speed_kmh > 5"]
    assert list(skipped) == [
        "trouble_codes",
        "always limping == false",
        "never range_state == drive and speed_kmh > 5",
        "reach gear == 3 once clutch_state == open",
        "at end active_codes == 0",
    ]
    assert skipped["always limping == false"] == "limping is a state of shiftbench's controller"


def test_a_target_gear_is_judged_if_it_is_sent():
    expect = [{"always": "target_gear == 2"}]
    assert (
        judged({"tcu_gear": 3, "target_gear": 3}, expect=expect)[0]["always target_gear == 2"]
        is False
    )
    assert "doesn't send" in judged({}, expect=expect)[1]["always target_gear == 2"]


@pytest.mark.parametrize(
    ("when", "excused"), [("clutch_state == fill", True), ("gear == 5", False)]
)
def test_only_waiting_for_our_states_excuses_a_script_and_never_a_breach(when, excused):
    fault = [{"kind": "lost_frames", "target": "Chassis", "when": when}]
    verdicts, skipped = judged({"violations": 1}, fault=fault, expect=[{"reach": "gear == 4"}])
    failed = {name for name, passed in verdicts.items() if not passed}
    scripted = {"faults_injected", "reach gear == 4"}
    assert failed == {"tie_up"} | (set() if excused else scripted)
    assert (scripted <= set(skipped)) == excused


@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_the_true_state_gives_the_shifts_that_our_controller_announces(design):
    car, scenario = shiftbench.load_car(design), shiftbench.load_scenario("hwfet")
    ours = shiftbench.simulate(car, scenario, settings={"duration_s": 30})
    rows = np.column_stack(list(ours.signals.values()))
    rows[:, [SIGNALS[name] for name in reported_signals()]] = 0
    found = []
    for block in (37, len(rows)):
        judge = own_judge(car, scenario)
        for first in range(0, len(rows), block):
            judge.feed(rows[first : first + block])
        found.append(judge.shifts())
    assert found[0] == found[1] != []
    for true, announced in zip(found[0], ours.shifts, strict=True):
        assert (true.from_gear, true.to_gear) == (announced.from_gear, announced.to_gear)
        assert true.time_s == pytest.approx(announced.time_s, abs=0.1)
        assert true.duration_s == pytest.approx(announced.duration_s, abs=0.1)
        assert true.peak_jerk_m_s3 == pytest.approx(announced.peak_jerk_m_s3, abs=0.5)

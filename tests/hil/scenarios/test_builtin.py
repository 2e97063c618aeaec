"""The presets pass the built-in scenarios, and together these reach every transition."""

import re
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from shiftbench.controller.actuators.shaft import SHAFT_CHART
from shiftbench.controller.code_texts import DESCRIPTIONS, dtc_name
from shiftbench.controller.codes import Code
from shiftbench.controller.gearbox.dual_clutch import CLUTCH_CHART, ClutchState
from shiftbench.controller.gearbox.electric import MOTOR_CHART
from shiftbench.controller.strategy.selector import RANGE_CHART
from shiftbench.hil.rig.safety import Violation
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.faults import FaultName
from shiftbench.hil.scenarios.load import builtin_scenarios, cycles, load_scenario
from tests.hil.support import car, needs_compiler

# The cycles are driven in tests/controller/test_driving.py.
SCENARIOS = {name: load_scenario(name) for name in builtin_scenarios() if name not in cycles()}
RUNS = [
    (design, name)
    for design in ("dct7", "ev2")
    for name, scenario in SCENARIOS.items()
    if not scenario.misfit(car(design))
]
FLEET = ["coupe7", "hatch6", "hatch7", "saloon2", "sports8", "student6", "truck4"]
PYTHON_SLICE = [
    ("dct7", "kickdown_7_to_3"),
    ("dct7", "clutch_stuck_closed"),
    ("dct7", "controller_reset_in_shift"),
    ("ev2", "regeneration_blending"),
    ("ev2", "fork_jumps_out"),
]
CHARTS = {
    "range": (RANGE_CHART, ["range_state"]),
    "shaft": (SHAFT_CHART, ["shaft1_state", "shaft2_state"]),
    "clutch": (CLUTCH_CHART, ["clutch_state"]),
    "motor": (MOTOR_CHART, ["motor_state"]),
}
# The manual shows two of these for the first shaft only, and the monitor among the hazards.
ELSEWHERE = {"monitor", "clutch2_slip", "shaft2_fork"}
DOCS = Path(__file__).parents[3] / "docs"
PAGE = (DOCS / "faults.md").read_text(encoding="utf-8")


def failures(result):
    return [f"{check.name}: {check.message}" for check in result.failures]


@cache
def native_run(design, name):
    """Return the failures, and each (signal, state, next state, whether the target changed)."""
    result = simulate(car(design), SCENARIOS[name], engine="native")
    signals, moves = result.signals, set()
    # A controller that starts up takes the gearbox over as it is, with no transition.
    starting = np.convolve(signals["controller_off"] + (signals["time_s"] == 0), np.ones(3)) > 0
    retargeted = np.diff(signals["target_gear"]) != 0
    for signal in (signal for _, names in CHARTS.values() for signal in names):
        states = signals[signal].astype(int)
        for i in np.flatnonzero(np.diff(states)):
            if not starting[i + 1]:
                moves.add((signal, states[i], states[i + 1], retargeted[i]))
    return failures(result), moves


def all_moves():
    return set().union(*(native_run(*run)[1] for run in RUNS))


@needs_compiler
@pytest.mark.parametrize(("design", "name"), RUNS)
def test_it_passes_compiled(design, name):
    assert native_run(design, name)[0] == []


@needs_compiler
@pytest.mark.parametrize("design", FLEET)
def test_the_suite_fits_a_car_from_its_data_sheet(design):
    """Each car drives its seventh of the suite; `shiftbench test` drives the rest."""
    fitting = [name for name, scenario in SCENARIOS.items() if not scenario.misfit(car(design))]
    assert len(fitting) >= (60 if car(design).kind == "ev" else 80)
    share = [name for name in list(SCENARIOS)[FLEET.index(design) :: len(FLEET)] if name in fitting]
    results = {name: simulate(car(design), SCENARIOS[name], keep_signals=False) for name in share}
    assert {name: failures(result) for name, result in results.items() if not result.passed} == {}


@pytest.mark.parametrize(("design", "name"), PYTHON_SLICE)
def test_it_passes_in_python(design, name):
    result = simulate(car(design), SCENARIOS[name], engine="python", keep_signals=False)
    assert failures(result) == []


@needs_compiler
@pytest.mark.parametrize(("chart", "signals"), CHARTS.values(), ids=CHARTS)
def test_the_transitions_seen_are_exactly_those_of_the_chart(chart, signals):
    seen = {(chart.states(a), chart.states(b)) for s, a, b, _ in all_moves() if s in signals}
    assert seen == {(row.source, row.dest) for row in chart.rows}


@needs_compiler
def test_both_rows_that_join_the_same_two_states_are_taken():
    pairs = [(name, r.source, r.dest) for name, (chart, _) in CHARTS.items() for r in chart.rows]
    twins = {pair for pair in pairs if pairs.count(pair) > 1}
    assert twins == {("clutch", ClutchState.FILL, ClutchState.INERTIA)}
    # A dropped shift changes the target, and a filled clutch doesn't.
    move = ("clutch_state", ClutchState.FILL, ClutchState.INERTIA)
    assert {(*move, True), (*move, False)} <= all_moves()


def test_every_scenario_says_what_it_does_and_expects_something():
    for name, scenario in SCENARIOS.items():
        spec = scenario.spec
        assert spec.description, name
        assert spec.random or spec.expect or spec.shift, name
        assert not spec.checks.waive, name
        assert spec.checks.codes is not None or not spec.fault, name


def test_every_kind_of_fault_has_a_scenario():
    kinds = {fault.kind for scenario in SCENARIOS.values() for fault in scenario.spec.fault}
    assert kinds == set(get_args(FaultName))


def test_each_row_of_the_manuals_tables_is_backed_by_its_scenarios():
    rows = re.findall(
        r"^\| (?!Fault )[A-Z][^|]+\|([^|]+)\|([^|]+)\|[^|]+\|([^|]+)\|$", PAGE, re.MULTILINE
    )
    named = set()
    for detection, time, backing in rows:
        names = re.findall(r"`(\w+)`", backing)
        assert names, backing
        specs = [SCENARIOS[name].spec for name in names]
        codes = {code for spec in specs for code in spec.checks.codes}
        assert set(re.findall(r"`([a-z]\w+)`", detection)) == codes, backing
        if codes:
            waits_s = [
                e.within_s for s in specs for e in s.expect if "codes has" in (e.reach or "")
            ]
            number, unit = time.split()
            assert float(number) / {"ms": 1000, "s": 1}[unit] == max(waits_s), backing
        named |= set(names)
    shown = {code for name in named for code in SCENARIOS[name].spec.checks.codes}
    assert shown >= {code.name.lower() for code in Code} - {"bad_calibration"} - ELSEWHERE


def test_every_hazard_names_its_check_and_its_scenarios():
    page = (DOCS / "hazards.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\|[^|]+\|[^|]+\| `(\w+)` \|[^|]+\|([^|]+)\|$", page, re.MULTILINE)
    checks = [violation.name.lower() for violation in Violation]
    assert {check for check, _ in rows} == {
        "pawl_at_speed",
        *checks[checks.index("against_lever") :],
    }
    assert {name for _, names in rows for name in re.findall(r"`(\w+)`", names)} <= set(SCENARIOS)


def test_the_manual_lists_every_trouble_code():
    rows = re.findall(r"^\| `(\w+)` \| (\w{5}) \| ([^|]+) \|$", PAGE, re.MULTILINE)
    assert rows == [(code.name.lower(), dtc_name(code), DESCRIPTIONS[code]) for code in Code]

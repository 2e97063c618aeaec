"""Runs scenarios and tests against the mutants of `mutants.py`, in its copy of the package."""

import ctypes
import importlib
import multiprocessing
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pytest
from _pytest.runner import runtestprotocol
from mutations import NO_MUTANT, Mutant

from shiftbench.errors import BenchError
from shiftbench.firmware_gen.compiler import Compiler
from shiftbench.hil.car import load_car
from shiftbench.hil.engines.native import library
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import builtin_scenarios, load_scenario

DESIGNS = ("dct7", "ev2")
# Other tests run the built-in scenarios, so they catch whatever those do.
TESTS = ("tests/controller/safety", "tests/controller/strategy")
# A car and a scenario.
Case = tuple[str, str]
# Takes a mutant, a verdict and what caught it.
Note = Callable[[Mutant, str, str], None]
car, scenario = cache(load_car), cache(load_scenario)
_catches: dict[object, Counter[Case]] = defaultdict(Counter)


@cache
def _compiled_switch() -> ctypes.c_int:
    """Build the models with the switch's number as a variable, and without the slow inlining."""
    plain_run = Compiler.run

    def run(compiler: Compiler, arguments: list[str], folder: Path | None = None) -> str:
        if folder is None:
            return plain_run(compiler, arguments)
        for path in folder.rglob("*.[ch]"):
            path.write_text(path.read_text("utf-8").replace(str(NO_MUTANT), "sb_alive"), "utf-8")
        declared = f'__attribute__((visibility("default"), used)) int sb_alive = {NO_MUTANT};\n'
        (folder / "alive.h").write_text(declared, "utf-8")
        kept = [word for word in arguments if not word.startswith(("-fwhole", "--param"))]
        return plain_run(compiler, [*kept, "-O1", "-include", "alive.h"], folder)

    with patch.object(Compiler, "run", run):
        return ctypes.c_int.in_dll(ctypes.CDLL(str(library().path)), "sb_alive")


def bring_to_life(number: int) -> None:
    """Switch to one mutant, in Python and in C."""
    switch: Any = importlib.import_module("shiftbench.controller.switch")
    _compiled_switch().value = switch.NUMBER = number


def fails(case: Case) -> bool:
    """A controller that crashes has failed."""
    try:
        run = simulate(car(case[0]), scenario(case[1]), engine="native", keep_signals=False)
    except BenchError:
        return True
    return not run.passed


def with_scenarios(mutants: Mapping[int, Mutant], note: Note, jobs: int) -> list[str]:
    """Note those that a built-in scenario catches. Return the cases that fail with no mutant."""
    bring_to_life(NO_MUTANT)
    cases = [(d, n) for n in builtin_scenarios() for d in DESIGNS if not scenario(n).misfit(car(d))]
    broken = list(filter(fails, cases))
    sound = [case for case in cases if case not in broken]
    work = [(number, mutant, sound) for number, mutant in mutants.items()]
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        for mutant, case in zip(mutants.values(), pool.imap(_first_catch, work), strict=True):
            if case:
                note(mutant, "suite" + "*" * _calibrated(case), " ".join(case))
    return [" ".join(case) for case in broken]


def _calibrated(case: Case) -> bool:
    return bool(scenario(case[1]).spec.calibration)


def _first_catch(job: tuple[int, Mutant, list[Case]]) -> Case | None:
    """Try first what has caught its neighbours, and last what a user's controller skips."""
    number, mutant, cases = job
    places = [(mutant.path, mutant.line), (mutant.path, mutant.function), mutant.path]
    words = set(re.findall("[a-z]{4,}", mutant.name.casefold()))

    def promise(case: Case) -> tuple[float, ...]:
        seconds = scenario(case[1]).duration_s
        alike = len(words.intersection(case[1].split("_")))
        catches = (-_catches[place][case] / seconds for place in places)
        return (_calibrated(case), *catches, -alike, seconds)

    bring_to_life(number)
    case = next(filter(fails, sorted(cases, key=promise)), None)
    for place in places:
        _catches[place].update([case] if case else [])
    return case


def with_tests(mutants: Mapping[int, Mutant], note: Note, folder: Path) -> list[str]:
    """Note those that a test catches. Return the tests that fail with no mutant."""
    broken: list[pytest.Item] = []

    def test_fails(item: pytest.Item) -> bool:
        return any(report.failed for report in runtestprotocol(item, log=False))

    class Hunt:
        """Collects once, and tries the tests that mirror a mutant's file first."""

        def pytest_runtestloop(self, session: pytest.Session) -> bool:
            if session.testsfailed:
                raise SystemExit("the tests can't be collected")
            bring_to_life(NO_MUTANT)
            broken.extend(filter(test_fails, session.items))
            sound = [item for item in session.items if item not in broken]
            for number, mutant in mutants.items():
                bring_to_life(number)
                sound.sort(key=lambda item: item.path.stem != f"test_{mutant.path.stem}")
                if item := next(filter(test_fails, sound), None):
                    note(mutant, "tests", item.nodeid)
            return True

    flags = ["-qq", "-s", "--tb=native", "--assert=plain", "-p", "no:cacheprovider"]
    if pytest.main([*flags, *(str(folder / tests) for tests in TESTS)], [Hunt()]):
        raise SystemExit("pytest didn't run")
    return [item.nodeid for item in broken]

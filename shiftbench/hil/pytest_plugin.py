"""Gives pytest the `bench` fixture. Every pytest run loads this, so it imports little."""

from collections.abc import Generator, Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from shiftbench.errors import BenchError, ShiftbenchError

if TYPE_CHECKING:
    from shiftbench.hil.bench import Bench
    from shiftbench.hil.car import Car
    from shiftbench.hil.nodes import ControllerNode
    from shiftbench.hil.result import Result

_BENCH = pytest.StashKey["Bench"]()
# Why the bench on the bus couldn't even start a test. It isn't waited for again.
_DEAD = pytest.StashKey[str]()
_OPTIONS = {
    "design": "a preset's name or a design file (default: dct7)",
    "calibration": "a calibration file to use in place of the derived one",
    "engine": "python or native (default: native, given a C compiler)",
    "file": "a bench file that names a bus: test the controller on it, in real time",
    "controller": "your own controller: an FMU, a shared library or C source",
    "controller_mapping": "a file that binds the variables of that FMU",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add each setting as a flag and as a key of pytest's own configuration."""
    group = parser.getgroup("shiftbench")
    for name, meaning in _OPTIONS.items():
        group.addoption(f"--bench-{name}".replace("_", "-"), metavar=name.upper(), help=meaning)
        parser.addini(f"bench_{name}", meaning)


def pytest_configure(config: pytest.Config) -> None:
    """Declare the marker."""
    config.addinivalue_line("markers", "bench_design(design): the design for the bench fixture")


@pytest.fixture
def bench(request: pytest.FixtureRequest) -> Iterator["Bench"]:
    """A car to drive. The test also fails if a check of every run does, such as a tie-up."""
    from shiftbench.hil.bench import Bench

    if reason := request.config.stash.get(_DEAD, None):
        pytest.fail(f"not run, since the bench has failed: {reason}", pytrace=False)
    settings = (_setting(request.config, name) for name in _OPTIONS)
    design, calibration, engine, file, controller, mapping = settings
    if file and controller:
        pytest.fail("give either --bench-file or --bench-controller", pytrace=False)
    if marker := request.node.get_closest_marker("bench_design"):
        design = marker.args[0]
    try:
        car = _car(design or "dct7", calibration, controller, mapping)
    except ShiftbenchError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    connect = partial(_on_the_bus, file) if file else None
    with Bench(car, engine=engine, _connect=connect) as started:
        request.node.stash[_BENCH] = started
        yield started


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Judge the drive as part of the test, so that a failed check is a failure, not an error."""
    if (used := item.stash.get(_BENCH, None)) is None:
        return (yield)
    try:
        yield
    except BenchError as error:
        if _setting(item.config, "file") and not (used.started and used.result().duration_s):
            item.config.stash[_DEAD] = str(error)
        raise
    finally:
        result = used.result() if used.started else None
        findings = _findings(result) if result else []
        # Shown with a test that fails by itself too, since they may be the cause.
        timing = [result.bench["text"]] if result and "text" in result.bench else []
        item.add_report_section("call", "bench", "\n".join(findings + timing))
    if findings:
        pytest.fail("\n".join(findings), pytrace=False)


def _findings(result: "Result") -> list[str]:
    if result.problem:
        return [f"the bench failed: {result.problem}"]
    return [f"{check.name}: {check.message}" for check in result.failures]


def _setting(config: pytest.Config, name: str) -> str | None:
    """A flag wins. A file that the configuration names is found beside it."""
    if given := config.getoption(f"bench_{name}"):
        return str(given)
    if not (configured := str(config.getini(f"bench_{name}"))):
        return None
    beside = config.rootpath / configured
    # Only these may be a folder. Any other is just named like a preset or an engine.
    found = beside.exists() if name in ("calibration", "controller") else beside.is_file()
    return str(beside) if found else configured


@cache
def _car(
    design: str, calibration: str | None, controller: str | None, mapping: str | None
) -> "Car":
    from shiftbench.hil.car import load_car
    from shiftbench.hil.external.fitting import car_for_call

    return car_for_call(load_car(design, calibration=calibration), controller, mapping)


def _on_the_bus(file: str, car: "Car") -> "ControllerNode":
    from shiftbench.hil.adapters.settings import load_bench
    from shiftbench.hil.realtime.remote import connect_controller

    return connect_controller(load_bench(Path(file)), car.kind, car.parameters.fork_count)

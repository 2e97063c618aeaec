"""The Python API and the commands' flags. Once released, a line here may only gain entries."""

import inspect
import re
from pathlib import Path

import pytest

import shiftbench
from shiftbench.cli import COMMANDS, main

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
FUNCTIONS = [
    "load_design(design)",
    "rate(design)",
    "calibrate(design, folder, *, calibration=None)",
    "load_car(design, calibration=None, *, learned=None)",
    "load_scenario(scenario)",
    "simulate(car, scenario, *, engine=None, keep_signals=True, settings=None)",
    "run(car, scenario, folder, *, engine=None)",
    "Bench(car, *, engine=None)",
]
BENCH_METHODS = [
    "start(**keys)",
    "drive(**inputs)",
    "inject(kind, target=None, **keys)",
    "clear_faults()",
    "wait(seconds)",
    "wait_until(condition, *, within_s=30.0)",
    "history(name)",
    "result()",
]
ERRORS = ["ShiftbenchError", "InputError", "BenchError"]
OUTPUT = "-o --output"
CAR = "--engine --calibration --learned --set"
BUS = "-i --interface -c --channel -b --bitrate --bus-kwargs --bench"
FLAGS = {
    "demo": f"{OUTPUT} --engine",
    "init": "",
    "design": f"{OUTPUT} --json --strict",
    "calibrate": f"{OUTPUT} --diff --calibration --base-address --byte-order --int16",
    "run": f"{OUTPUT} {CAR} {BUS} --seed --record --emulate --mapping --listen-only --wait",
    "test": f"{OUTPUT} {CAR} {BUS} --seed --record --emulate --mapping --listen-only --wait "
    "--junit --workers --list",
    "cockpit": f"{CAR} {BUS} --port --no-browser --mapping --listen-only --wait",
    "campaign": f"{OUTPUT} {CAR} --vary --plan --samples --seed --workers --scheduler",
    "tune": f"{OUTPUT} --calibration --program --item --balance --on --judge --trials --seed"
    " --workers --engine",
    "firmware": f"{OUTPUT} --calibration --float32 --target --toolchain --xcp-writes",
    "tcu": f"{BUS} --calibration --engine --record --store --xcp-writes --save-calibration "
    "--duration --mapping --listen-only",
    "hub": "--port",
    "doctor": f"{BUS} --duration --mapping --listen-only",
    "diag": f"{BUS} --clear --reset-learned --save-calibration",
    "analyze": f"{OUTPUT} --dbc --mapping --channel --export",
    "replay": f"{OUTPUT} --calibration --learned --engine --mapping --channel",
}
# Later releases add theirs in files, each line a command and its new flags.
for added in sorted(Path(__file__).parent.glob("*/flags/*.txt")):
    for name, *more in map(str.split, added.read_text(encoding="utf-8").splitlines()):
        FLAGS[name] = " ".join([FLAGS.get(name, ""), *more])


def check_call(owner, call):
    """Hold a function to a promised call: its positions, its keywords and their defaults."""
    name, arguments = call.rstrip(")").split("(")
    promised = inspect.signature(eval(f"lambda {arguments}: None")).parameters.values()
    actual = inspect.signature(getattr(owner, name))
    positions = [each for each in promised if each.kind is each.POSITIONAL_OR_KEYWORD]
    keywords = {each.name: None for each in promised if each.kind >= each.KEYWORD_ONLY}
    actual.bind(*positions, **keywords)
    actual.bind(*(each for each in positions if each.default is each.empty))
    for each in promised:
        if each.default is not each.empty:
            assert actual.parameters[each.name].default == each.default, call
    assert f"`{call}`" in PAGE


def test_the_public_names_take_their_promised_arguments():
    assert sorted(shiftbench.__all__) == sorted(ERRORS + [c.split("(")[0] for c in FUNCTIONS])
    for call in FUNCTIONS:
        check_call(shiftbench, call)
    for call in BENCH_METHODS:
        check_call(shiftbench.Bench("ev2"), call)
    for name in ERRORS:
        assert issubclass(getattr(shiftbench, name), shiftbench.ShiftbenchError)
        assert f"`{name}`" in PAGE


def test_what_they_return_has_its_promised_attributes():
    ratings, result = shiftbench.rate("dct7"), shiftbench.simulate("dct7", "launch")
    with shiftbench.Bench(shiftbench.load_design("ev2")) as bench:
        assert bench["gear"] == bench.history("gear")[-1]
    promised = [
        (shiftbench.load_design("dct7"), "name"),
        (shiftbench.load_car("dct7"), "name"),
        (shiftbench.load_scenario("launch"), "name"),
        (ratings, "results findings notes value"),
        (ratings.results[0], "part quantity value unit"),
        (ratings.findings[0], "part quantity value limit message"),
        (result, "passed duration_s distance_km checks failures shifts codes signals summary"),
        (result.checks[0], "name passed message time_s value limit waived"),
        (result.shifts[0], "from_gear to_gear"),
        (bench, "shifts codes"),
    ]
    for thing, names in promised:
        for name in names.split():
            assert hasattr(thing, name), name
            assert re.search(f"`{name}[`(]", PAGE), name
    measures = result.summary()["shifts"][0]
    for name in measures.keys() - {"from", "to"}:
        assert getattr(result.shifts[0], name) == measures[name]


@pytest.mark.parametrize("command", COMMANDS | FLAGS)
def test_a_command_has_exactly_its_listed_flags(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    entries = re.findall(r"^  (-\S.*?)(?:  |$)", capsys.readouterr().out, re.MULTILINE)
    flags = {form.split()[0] for entry in entries for form in entry.split(", ")}
    assert flags - {"-h", "--help"} == set(FLAGS[command].split())


def test_an_abbreviated_flag_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["test", "ev2", "--list", "--eng=python"])
    assert "unrecognized arguments: --eng" in capsys.readouterr().err

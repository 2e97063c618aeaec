"""Changes single values of a scenario or a calibration, as `--set` and campaigns do."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from shiftbench.calibration.validation import validate_values
from shiftbench.calibration.values import as_float32, record_of, values_of
from shiftbench.controller.calibration import Calibration
from shiftbench.errors import InputError
from shiftbench.files.schema import fold_case
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import Document
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.load import Scenario, make_scenario
from shiftbench.hil.scenarios.schema import ScenarioFile
from shiftbench.hil.scenarios.writing import toml_value
from shiftbench.portable.items import declared_items

CALIBRATION = "calibration."
_LISTS = ("drive", "fault", "expect", "shift")


def parse_setting(text: str) -> tuple[str, Any]:
    """Read `name=value`. Like a key in a file, the name may be in any case."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"--set {text}: write NAME=VALUE, such as plant.friction_scale=0.8")
    return name.casefold(), parse_value(value)


def parse_value(text: str) -> Any:
    """Read a value as in TOML, or else take it as a word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def setting_text(name: str, value: Any) -> str:
    """Write a setting so that `parse_setting` gives it back."""
    plain = isinstance(value, str) and value and parse_value(value) == value == value.strip()
    return f"{name}={value if plain else toml_value(value)}"


def apply_settings(
    car: Car, scenario: Scenario, settings: Mapping[str, Any]
) -> tuple[Car, Scenario]:
    """Apply settings such as `plant.friction_scale`, `fault.1.at_s` or `calibration.ITEM`.

    Lists count from 1, and `fault.N` one past the last adds a fault.
    """
    settings = {name.casefold(): _plain(value) for name, value in settings.items()}
    tuned = {name: value for name, value in settings.items() if name.startswith(CALIBRATION)}
    others = {name: value for name, value in settings.items() if name not in tuned}
    everything = {**scenario.settings, **settings}
    if others:
        data = fold_case(scenario.document.data, [ScenarioFile])
        for name, value in others.items():
            _put(data, name, value)
        source = scenario.document.source
        try:
            trace = None if "cycle" in others else scenario.trace
            scenario = make_scenario(scenario.name, scenario.source, Document(source, data), trace)
        except InputError as error:
            raise InputError(str(error).replace(f"{source}: ", "--set: ")) from None
    scenario = replace(scenario, settings=everything)
    car = _with_own_items(car, scenario)
    if tuned:
        car = replace(car, calibration=_tuned(car.calibration, tuned))
    return car, scenario


def fitted(car: Car, scenario: Scenario) -> tuple[Car, Scenario]:
    """Give the car the scenario's `[calibration]`, and the scenario the car's numbers."""
    car = _with_own_items(car, scenario)
    return car, scenario.for_car(car)


def _with_own_items(car: Car, scenario: Scenario) -> Car:
    """An item that was set from outside stays as it was set."""
    set_items = {name.split(".")[1] for name in scenario.settings if name.startswith(CALIBRATION)}
    for key, value in scenario.spec.calibration.items():
        if key.casefold() in set_items:
            continue
        try:
            car = replace(car, calibration=_tuned(car.calibration, {key.casefold(): value}))
        except InputError as error:
            reason = str(error).partition(": ")[2]
            raise scenario.document.error(("calibration", key), reason) from None
    return car


def _plain(value: Any) -> Any:
    """Turn what a Python caller may give into what TOML has."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _put(data: dict[str, Any], name: str, value: Any) -> None:
    place: Any = data
    parts = name.split(".")
    for i, part in enumerate(parts):
        key: int | str = part
        if isinstance(place, list):
            if not part.isdecimal() or not 1 <= int(part) <= len(place) + 1:
                raise InputError(f"--set {name}: after {parts[i - 1]}, count 1 to {len(place) + 1}")
            key = int(part) - 1
            place += [{}] * (key == len(place))
        elif isinstance(place, dict):
            place.setdefault(key, [] if i == 0 and part in _LISTS else {})
        else:
            raise InputError(f"--set {name}: {parts[i - 1]} is a single value; set it whole")
        if i == len(parts) - 1:
            place[key] = _plain(value)  # A copy, since later settings may change its parts.
        place = place[key]


def _tuned(calibration: Calibration, settings: Mapping[str, Any]) -> Calibration:
    items = declared_items(Calibration)
    values = values_of(calibration)
    for name, value in settings.items():
        key, _, position = name.removeprefix(CALIBRATION).partition(".")
        if key not in items:
            raise InputError(f"--set {name}: no such item{did_you_mean(key, list(items))}")
        if items[key].structural:
            raise InputError(f"--set {name}: this is how the gearbox is built; change the design")
        numbers = value if isinstance(value, list) and not position else [value]
        if any(type(number) not in (int, float) for number in numbers):
            raise InputError(f"--set {name}: give a number, or numbers in [ ], not {value!r}")
        if position:
            if not position.isdecimal() or not 1 <= int(position) <= items[key].size:
                raise InputError(f"--set {name}: count its values from 1 to {items[key].size}")
            numbers = list(values[key])
            numbers[int(position) - 1] = value
        values[key] = as_float32(numbers)
    validate_values(values, "--set", {})
    return record_of(Calibration, values)

"""A car with the user's own controller in place of ours. Only a flag or a call can make one."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.files.text import MEGABYTE, StrPath, read_bytes
from shiftbench.files.toml import read_toml
from shiftbench.hil import settings as plain
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.external.compiling import compile_controller
from shiftbench.hil.external.host.wiring import Slot, Wiring
from shiftbench.hil.scenarios.load import Scenario

if TYPE_CHECKING:
    from shiftbench.hil.external.description import Variable

CONTROLLER = "controller."
_MOST_BYTES = 1000 * MEGABYTE
_OWN_VALUES = (
    "your controller has its own calibration and learned values; build them in, "
    f"or give an FMU's parameter with --set {CONTROLLER}NAME=VALUE"
)


@dataclass(frozen=True)
class OwnController:
    """A shared library, or with `wiring` an FMU. It carries its bytes, to wherever it is run."""

    source: str
    mapping: str | None
    path: str
    sha256: str
    content: bytes = field(repr=False)
    wiring: Wiring | None = field(default=None, repr=False)
    parameters: Mapping[str, "Variable"] = field(default_factory=dict, repr=False)
    # What is left unbound.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FittedCar(Car):
    """A session with this car runs its `controller`."""

    controller: OwnController


def fit_controller(car: Car, source: StrPath | None, mapping: StrPath | None = None) -> Car:
    """Put the controller of this file into a car. With no file, the car keeps ours."""
    if source is None:
        if mapping is not None:
            raise InputError(f"{mapping}: a controller mapping needs an FMU; add --controller")
        return car
    if {"calibration", "learned"} & car.sources.keys():
        raise InputError(_OWN_VALUES)
    parts = {each.name: getattr(car, each.name) for each in fields(Car)}
    return FittedCar(**parts, controller=_load(car, source, mapping))


def car_for_call(
    car: Car | Design | StrPath, controller: StrPath | None, mapping: StrPath | None
) -> Car:
    """Take the arguments of a public call. What an FMU leaves unbound is logged as a warning."""
    fitted = fit_controller(car if isinstance(car, Car) else load_car(car), controller, mapping)
    for note in notes_on(fitted) if controller is not None else ():
        logging.getLogger("shiftbench").warning(note)
    return fitted


def notes_on(car: Car) -> list[str]:
    """Say what the car's controller leaves unbound, if it is the user's own."""
    own = car.controller if isinstance(car, FittedCar) else None
    return [f"{own.source}: {note}" for note in own.notes] if own else []


def apply_settings(
    car: Car, scenario: Scenario, settings: Mapping[str, Any]
) -> tuple[Car, Scenario]:
    """Apply the settings of `--set`, among which `controller.NAME` is a parameter of an FMU."""
    settings = {name.casefold(): value for name, value in settings.items()}
    given = {name: value for name, value in settings.items() if name.startswith(CONTROLLER)}
    if isinstance(car, FittedCar):
        if any(name.startswith(plain.CALIBRATION) for name in settings):
            raise InputError(_OWN_VALUES)
        given = {name: getattr(v, "tolist", lambda v=v: v)() for name, v in given.items()}
        car = replace(car, controller=_tuned(car.controller, given)) if given else car
    elif given:
        raise InputError(f"--set {next(iter(given))}: this is for an FMU; add --controller")
    others = {name: value for name, value in settings.items() if name not in given}
    car, scenario = plain.apply_settings(car, scenario, others)
    return car, replace(scenario, settings={**scenario.settings, **given})


def _load(car: Car, source: StrPath, mapping: StrPath | None) -> OwnController:
    if not str(source):
        raise InputError("--controller: give an FMU, a shared library or C source")
    path = Path(source)
    if path.is_dir() or path.suffix == ".c":
        path = compile_controller(path)
    content = read_bytes(path, _MOST_BYTES)
    digest = hashlib.sha256(content).hexdigest()
    named = None if mapping is None else str(mapping)
    library = OwnController(str(source), named, str(path.absolute()), digest, content)
    if not (path.suffix.lower() == ".fmu" or content.startswith(b"PK")):
        if mapping is not None:
            raise InputError(f"{mapping}: {source} is a library, which takes frames and no mapping")
        return library
    # Only here, since they read the DBC, which takes longer than most runs.
    from shiftbench.hil.external.binding import bind
    from shiftbench.hil.external.description import describe_fmu

    fmu = describe_fmu(content, str(source))
    wiring, notes = bind(fmu, str(source), None if mapping is None else read_toml(mapping), car)
    return replace(library, wiring=wiring, parameters=fmu.named("parameter"), notes=tuple(notes))


def _tuned(own: OwnController, settings: Mapping[str, Any]) -> OwnController:
    if own.wiring is None:
        raise InputError(f"--set {next(iter(settings))}: only an FMU has parameters")
    from shiftbench.dbc.mapping.resolve import EntryError, find
    from shiftbench.hil.external.binding import flattened
    from shiftbench.hil.external.mapping import parameter_value

    values: dict[Slot, float] = dict(own.wiring.parameters)
    for name, value in flattened(settings):
        try:
            variable = find(name.removeprefix(CONTROLLER), own.parameters, "no parameter")
            values[variable.slot] = parameter_value(variable, value)
        except EntryError as error:
            raise InputError(f"--set {name}: {error}") from None
    return replace(own, wiring=own.wiring._replace(parameters=values))

"""The car's own terms, and formulas in them such as `0.6 * max_kmh(2)`.

A formula is parsed and worked out here, and never run as code.
"""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np

from shiftbench.controller.calibration import Calibration
from shiftbench.dbc.values import REVERSE, Program
from shiftbench.files.text import did_you_mean
from shiftbench.hil.ability import Ability
from shiftbench.hil.car import Car
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.items import declared_items
from shiftbench.portable.maths import GRAVITY_M_S2

MAX_CHARACTERS = 200
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.GtE: operator.ge,
    ast.Gt: operator.gt,
}
# The dash, the minus and the times sign that a word processor puts in.
_TYPESET = str.maketrans("\u2013\u2212\u00d7", "--*")
_PROGRAMS = (Program.NORMAL, Program.ECO, Program.SPORT)
_WORDS = {"r": REVERSE} | {program.name.lower(): int(program) for program in _PROGRAMS}
_FACTS = ("top_gear", "top_kmh", "peak_nm", "weight_nm", "has_reverse")
# Each function's arguments. The last of a shift line may be left out.
_FUNCTIONS = {
    "min": "a, b",
    "max": "a, b",
    "max_kmh": "gear",
    "idle_kmh": "gear",
    "clutch": "gear",
    "pull_m_s2": "gear, kmh",
    "drag_m_s2": "gear, kmh",
    "pedal_pct": "gear, kmh, m_s2",
    "upshift_kmh": "gear, pedal_pct, program",
    "downshift_kmh": "gear, pedal_pct, program",
}


class MisfitError(ValueError):
    """The car lacks what a formula speaks of. The message goes on from "the scenario"."""


@cache
def term_names() -> frozenset[str]:
    """Every name that a formula may use, beside those of its scenario's `[let]`."""
    items = (f"calibration.{name}" for name in _single_values(Calibration))
    return frozenset([*_WORDS, *_FACTS, *_single_values(PlantParameters), *items])


def check_formula(text: str, own_names: Collection[str]) -> None:
    """Raise a ValueError that says how to mend a formula, unless it can be read."""
    _check(_parsed(text), term_names().union(own_names), text)


class Terms:
    """Works formulas out for one car. `own` has a scenario's own names."""

    def __init__(self, car: Car) -> None:
        self.own: dict[str, float] = {}
        self._car = car
        self._ability = Ability(car.parameters, car.ratios)

    def value(self, text: str) -> float:
        """Work a checked formula out, to the digits that a person would write."""
        try:
            number = float(self._value(_parsed(text)))
        except ArithmeticError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"'{text}' has no finite value for {self._car.name}")
        return float(f"{number:.5g}")

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(number):
                return number
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._value(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, *map(self._value, arguments))
        return self._named(ast.unparse(node))

    def _named(self, name: str) -> float:
        car, par = self._car, self._car.parameters
        match name:
            case "top_gear":
                return max(car.ratios)
            case "top_kmh":
                return self._ability.top_kmh
            case "peak_nm":
                return max(par.motor_torque_nm, *par.full_load_nm)
            case "weight_nm":
                return par.mass_kg * GRAVITY_M_S2 * par.wheel_radius_m
            case "has_reverse":
                return REVERSE in car.ratios or car.kind == "ev"
        if name in self.own or name in _WORDS:
            return self.own.get(name, _WORDS.get(name, 0))
        owner, _, key = name.rpartition(".")
        return float(getattr(car.calibration if owner else par, key))

    def _call(self, name: str, first: float, *others: float) -> float:
        if name in ("min", "max"):
            return min(first, *others) if name == "min" else max(first, *others)
        gear, par = self._gear(first), self._car.parameters
        match name:
            case "max_kmh":
                return par.max_rpm / self._ability.rpm_per_kmh(gear)
            case "idle_kmh":
                return par.idle_rpm / self._ability.rpm_per_kmh(gear)
            case "clutch":
                return self._car.shafts[gear] + 1
            case "pull_m_s2":
                return float(self._ability.pull_m_s2(gear, others[0]))
            case "drag_m_s2":
                return self._ability.drag_m_s2(gear, others[0])
            case "pedal_pct":
                return self._ability.pedal_pct(gear, *others)
        return self._line_kmh(name.removesuffix("_kmh"), gear, *others)

    def _line_kmh(self, way: str, gear: int, pedal_pct: float, program: float = 0) -> float:
        lower = gear if way == "upshift" else gear - 1
        if lower < 1 or program not in _PROGRAMS:
            raise ValueError(f"{way}_kmh has no such line; check its gear and its program")
        self._gear(lower + 1)
        cal = self._car.calibration
        table = getattr(cal, f"{way}_{Program(int(program)).name.lower()}_kmh")
        lines = np.reshape(table, (-1, len(cal.pedal_axis_pct)))
        return float(np.interp(pedal_pct, cal.pedal_axis_pct, lines[lower - 1]))

    def _gear(self, number: float) -> int:
        if number == REVERSE and self._car.kind == "ev":
            return 1
        if number not in self._car.ratios:
            raise MisfitError(
                "needs a reverse gear" if number == REVERSE else f"needs gear {number:g}"
            )
        return int(number)


def _single_values(record: type) -> list[str]:
    items: Mapping[str, Any] = declared_items(record)
    return [name for name, item in items.items() if item.kind == "value"]


@lru_cache(maxsize=1024)
def _parsed(text: str) -> ast.expr:
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"a formula has at most {MAX_CHARACTERS} characters; name a part in [let]")
    try:
        return ast.parse(text.strip().casefold().translate(_TYPESET), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise _unreadable(text) from None


def _check(node: ast.expr, names: frozenset[str], text: str) -> None:
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(int() | float()):
            pass
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            parts = [operand]
        case ast.BinOp(a, sign, b) | ast.Compare(a, [sign], [b]) if type(sign) in _OPERATORS:
            parts = [a, b]
        case ast.Call(ast.Name(name), parts, []):
            if name not in _FUNCTIONS:
                hint = did_you_mean(name, list(_FUNCTIONS)) or f"; use {', '.join(_FUNCTIONS)}"
                raise ValueError(f"unknown function '{name}'{hint}")
            missing = _FUNCTIONS[name].count(",") + 1 - len(parts)
            if missing not in (0, name.endswith("shift_kmh")):
                raise ValueError(f"write {name}({_FUNCTIONS[name]})")
        case ast.Name() | ast.Attribute(ast.Name()):
            if (name := ast.unparse(node)) not in names:
                hint = did_you_mean(name, sorted(names)) or "; give a number, or define it in [let]"
                raise ValueError(f"unknown term '{name}'{hint}")
        case _:
            raise _unreadable(text)
    for part in parts:
        _check(part, names, text)


def _unreadable(text: str) -> ValueError:
    return ValueError(
        f"can't read '{text[:60]}'; give a number, or join numbers and the car's terms with "
        "+ - * /, as in '0.6 * max_kmh(2)'"
    )

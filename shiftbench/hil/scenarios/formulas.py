"""Finds the formulas of a scenario file, and puts numbers in their place."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, get_args

from shiftbench.files.schema import MisreadError, fold_case
from shiftbench.files.toml import Document
from shiftbench.files.toml_lines import KeyPath
from shiftbench.hil.car import Car
from shiftbench.hil.labels import value_names
from shiftbench.hil.scenarios import schema
from shiftbench.hil.scenarios.terms import MisfitError, Terms, check_formula, term_names

# Gives the number of a formula, or None while there is no car.
Solver = Callable[[str], float | None]

_TABLES: dict[str, Any] = {
    "start": schema.Start,
    "plant": schema.PlantVariations,
    "drive": schema.Drive,
    "fault": schema.Fault,
    "expect": schema.Expect,
    "shift": schema.ExpectShift,
}
_IN_WORDS = {"has_reverse": "a reverse gear", "has_reverse == 0": "a car with no reverse gear"}
_CONDITIONS = ("when", "reach", "always", "never", "at_end", "which", "that")
_COMPARISON = re.compile(r"(\w+)(\s*(?:<=|>=|==|!=|<|>)\s*)(.+)")
_PLAIN = re.compile(r"""['"].*|[+-]?[\d.]+(e[+-]?\d+)?""")


def without_formulas(document: Document) -> dict[str, Any] | None:
    """Check the formulas, and return the data without them; None if there are none.

    In a condition, zero stands in for each.
    """
    try:
        data = fold_case(document.data, [schema.ScenarioFile])
    except MisreadError as error:
        raise document.error(error.path, error.reason) from None
    own: list[str] = []
    for name, formula in _own(data).items():
        with _placed(document, ("let", name)):
            if not re.fullmatch(r"[a-z]\w*", name) or name in term_names():
                raise ValueError("this name is taken, or isn't one word; choose another")
            check_formula(str(formula), own)
        own.append(name)
    for i, need in enumerate(data["needs"] if isinstance(data.get("needs"), list) else []):
        with _placed(document, ("needs", i)):
            check_formula(str(need), own)

    def check(text: str) -> None:
        check_formula(text, own)

    found = _replace(document, data, own, check)
    return data if found or data.get("needs") else None


def with_numbers(document: Document, car: Car) -> dict[str, Any]:
    """Return a checked document's data for a car, or raise a MisfitError."""
    data: dict[str, Any] = fold_case(document.data, [schema.ScenarioFile])
    terms = Terms(car)
    for name, formula in _own(data).items():
        with _placed(document, ("let", name)):
            terms.own[name] = terms.value(str(formula))
    for i, need in enumerate(data.get("needs", ())):
        with _placed(document, ("needs", i)):
            if not terms.value(need):
                raise MisfitError(f"needs {_IN_WORDS.get(need, need)}")
    _replace(document, data, terms.own, terms.value)
    return data


def _own(data: dict[str, Any]) -> dict[str, Any]:
    table = data.get("let")
    return {k.casefold(): v for k, v in table.items()} if isinstance(table, dict) else {}


def _replace(document: Document, data: dict[str, Any], own: Collection[str], solve: Solver) -> bool:
    """Change the data in place, and say whether anything changed."""
    changed = False
    for path, table in _tables(data):
        for key, text in [(k, v) for k, v in table.items() if isinstance(v, str)]:
            with _placed(document, (*path, key)):
                if key in _CONDITIONS:
                    parts = re.split(r"(?i)(\s+and\s+)", text.strip())
                    table[key] = "".join(_compared(part, own, solve) for part in parts)
                elif key in _number_keys(str(path[0])) and text.casefold() != "r":
                    number = solve(table.pop(key))
                    table |= {} if number is None else {key: number}
            changed |= table.get(key) != text
    return changed


def _compared(part: str, own: Collection[str], solve: Solver) -> str:
    """A word that is no term is left for the condition's own reader."""
    found = _COMPARISON.fullmatch(part)
    if not found or _PLAIN.fullmatch(word := found[3].casefold()):
        return part
    is_term = (word in own or word in term_names()) and word not in value_names(found[1].casefold())
    if (word.isidentifier() and not is_term) or " or " in word:
        return part
    return f"{found[1]}{found[2]}{solve(found[3]) or 0:g}"


def _tables(data: dict[str, Any]) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    for name in _TABLES:
        value = data.get(name)
        if isinstance(value, dict):
            yield (name,), value
        elif isinstance(value, list):
            yield from (((name, i), t) for i, t in enumerate(value) if isinstance(t, dict))


@cache
def _number_keys(table: str) -> set[str]:
    def is_number(kind: Any) -> bool:
        return kind is int or kind is float or any(map(is_number, get_args(kind)))

    return {
        key for key, field in _TABLES[table].model_fields.items() if is_number(field.annotation)
    }


@contextmanager
def _placed(document: Document, key: KeyPath) -> Iterator[None]:
    try:
        yield
    except MisfitError:
        raise
    except ValueError as error:
        raise document.error(key, str(error)) from None

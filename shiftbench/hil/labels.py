"""The words for signals, for their values and for trouble codes."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cache

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.code_texts import dtc_name
from shiftbench.controller.codes import Code
from shiftbench.controller.gearbox.dual_clutch import ClutchState
from shiftbench.controller.gearbox.electric import MotorState
from shiftbench.controller.strategy.selector import Range
from shiftbench.dbc.values import REVERSE, Lever, Program
from shiftbench.files.text import did_you_mean
from shiftbench.hil.blocks import Rows
from shiftbench.hil.rig.signals import Signal

SIGNALS = {signal.name.lower(): signal for signal in Signal}
CODE_SIGNALS = ("active_codes", "stored_codes")
_CHOICES: dict[str, type[IntEnum]] = {
    "lever": Lever,
    "program": Program,
    "active_program": Program,
    "range_state": Range,
    "clutch_state": ClutchState,
    "shaft1_state": ShaftState,
    "shaft2_state": ShaftState,
    "motor_state": MotorState,
}


@cache
def value_names(signal: str) -> dict[str, int]:
    """Return the lower-case words that a condition may write in place of a signal's numbers."""
    if signal in CODE_SIGNALS:
        by_name = {code.name.lower(): 1 << code for code in Code}
        return by_name | {dtc_name(code).lower(): 1 << code for code in Code}
    if signal in _CHOICES:
        return {choice.name.lower(): int(choice) for choice in _CHOICES[signal]}
    return {"r": REVERSE} if signal.endswith("gear") else {"false": 0, "true": 1}


def code_name(word: str) -> str:
    """Return a trouble code's name, given that or its number, or raise a ValueError."""
    known = value_names(CODE_SIGNALS[0])
    if word.casefold() not in known:
        hint = did_you_mean(word, list(known)) or f"; they are {', '.join(code_names(-1))}"
        raise ValueError(f"'{word}' is not a trouble code{hint}")
    return code_names(known[word.casefold()])[0]


def code_names(mask: int) -> list[str]:
    """Name the trouble codes whose bits are set."""
    return [code.name.lower() for code in Code if mask >> code & 1]


def describe_values(names: Iterable[str], row: Rows | Sequence[float]) -> str:
    """Write some signals of a row as `gear = 3, lever = d`."""
    return ", ".join(f"{name} = {_described(name, row[SIGNALS[name]])}" for name in names)


def _described(name: str, value: float) -> str:
    if name in CODE_SIGNALS:
        return " + ".join(code_names(int(value))) or "none"
    if name in _CHOICES:
        return next((word for word, n in value_names(name).items() if n == value), f"{value:g}")
    return f"{value:.5g}"

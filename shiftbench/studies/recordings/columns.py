"""A mapping without a DBC: it binds the project's signals to the columns of a decoded log."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from shiftbench.dbc.fields import Field, Floats
from shiftbench.dbc.mapping import resolve, units
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.dbc.mapping.resolve import EntryError
from shiftbench.dbc.mapping.schema import FORMAT, Choice, SignalEntry
from shiftbench.errors import InputError
from shiftbench.files.tables import fold
from shiftbench.files.text import StrPath, did_you_mean
from shiftbench.files.toml import Document
from shiftbench.logs import clock
from shiftbench.logs.channels import Channel, DecodedLog, Group
from shiftbench.logs.decoded import read_decoded

_SPELLINGS = (
    *("{1.header}", "{1.name}", "{1.name} ({1.unit})"),
    *("{0.name}.{1.header}", "{0.name}.{1.name}"),
)
_GEAR_WORDS = {"r": -1, "rev": -1, "reverse": -1, "n": 0, "neutral": 0, "p": 0, "park": 0}
_SWITCH_WORDS = {"off": 0, "no": 0, "false": 0, "on": 1, "yes": 1, "true": 1}
_LEVER_WORDS = {"park": 0, "reverse": 1, "neutral": 2, "drive": 3, "sport": 4}


class _Time(BaseModel):
    model_config = ConfigDict(extra="forbid")
    signal: str | None = None
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"signal": given} if isinstance(given, str) else given


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")
    time: _Time = _Time()
    signals: dict[str, SignalEntry] = {}


@dataclass(frozen=True)
class Bound:
    """One of the project's signals in its own unit, at the times of a group."""

    ours: Field
    group: Group
    values: Floats


class ColumnMapping:
    """Gathers `constants` and `notes` as it binds."""

    def __init__(self, document: Document) -> None:
        self._document = document
        if any(key.casefold() == "messages" for key in document.data):
            raise document.error(["dbc"], "missing; a mapping with messages needs its DBC")
        self._file = document.validate(_File, newest_format=FORMAT)
        if self._file.time.unit and not clock.unit_s(self._file.time.unit):
            raise document.error(["time", "unit"], "should be s, ms, us, ns or min")
        self.constants: dict[str, float] = {}
        self.notes: list[str] = []

    def read(self, path: StrPath) -> DecodedLog:
        """Read a log, with the time that this mapping names."""
        time, entries = self._file.time, self._file.signals.values()
        wanted = [entry.signal for entry in entries if entry.signal]
        return read_decoded(path, time.signal, time.unit or "", wanted)

    def bind(self, log: DecodedLog, source: str) -> list[Bound]:
        """Return each mapped signal, or raise every problem at once."""
        bound: dict[str, Bound] = {}
        problems = []
        for name, entry in self._file.signals.items():
            try:
                ours = resolve.find(name, own_mapping().bindings, "shiftbench has no signal").ours
                if ours.name in bound or ours.name in self.constants:
                    raise EntryError("given twice, in different letter case")
                if entry.constant is not None:
                    self.constants[ours.name] = resolve.constant(ours, entry.constant)
                    continue
                group, channel = _locate(entry.signal or "", log, source)
                values = self._values(ours, entry, channel)
                if isinstance(entry.percent_of, str):
                    values *= _reference(ours, group, *_locate(entry.percent_of, log, source))
                bound[ours.name] = Bound(ours, group, values)
            except EntryError as problem:
                problems.append(str(self._document.error(["signals", name], str(problem))))
        if problems:
            raise InputError("\n".join(problems))
        return list(bound.values())

    def _values(self, ours: Field, entry: SignalEntry, channel: Channel) -> Floats:
        if not ours.choices and (entry.values or entry.otherwise is not None):
            raise EntryError("this signal is a quantity and takes no value table")
        factor, offset = _conversion(ours, entry, channel)
        values = channel.values * factor + offset
        for number, word in channel.words.items():
            values[channel.values == number] = _meaning(ours, word)
        if entry.otherwise is not None:
            values[np.isfinite(channel.values)] = _ours(ours, entry.otherwise)
        for name, meant in (entry.values or {}).items():
            for cell in meant if isinstance(meant, list) else [meant]:
                values[_holds(channel, cell)] = _ours(ours, name)
        lost = np.isfinite(channel.values)
        for cell in entry.invalid or ():
            values[_holds(channel, cell)] = np.nan
            lost &= ~_holds(channel, cell)
        if ours.choices:
            low, high = ours.limits
            values[(values < low) | (values > high)] = np.nan
        if len(strange := channel.values[lost & np.isnan(values)]):
            shown = [channel.words.get(int(v), f"{v:g}") for v in np.unique(strange)[:5]]
            self.notes.append(
                f"{channel.header} holds {', '.join(shown)}, which {ours.name} has no value for; "
                "these samples are left out, unless the mapping gives values = { ... }"
            )
        elif np.isnan(values).all():
            self.notes.append(f"{channel.header} holds no values, so {ours.name} is missing")
        return values


def _locate(name: str, log: DecodedLog, source: str) -> tuple[Group, Channel]:
    """Find a column by its header, by its name with or without the unit, or as `Group.Name`."""
    places = [(group, channel) for group in log.groups for channel in group.channels]
    for plain in (str, fold):
        for spelling in _SPELLINGS:
            found = [place for place in places if plain(spelling.format(*place)) == plain(name)]
            first = found[0][1].values if found else np.empty(0)
            if any(not np.array_equal(c.values, first, equal_nan=True) for _, c in found):
                names = dict.fromkeys(f'"{g.name}.{c.header}"' for g, c in found)
                mend = f"name one: {', '.join(names)}" if len(names) > 1 else "rename one"
                raise EntryError(f"{source} has {len(found)} signals called '{name}'; {mend}")
            if found:
                return found[0]
    headers = [channel.header for _, channel in places]
    hint = did_you_mean(name, headers) or f"; it has {', '.join(headers)[:300]}"
    raise EntryError(f"{source} has no signal '{name}'{hint}")


def _reference(ours: Field, wanted: Group, group: Group, channel: Channel) -> Floats:
    """Return what 100 % is at the times of another group. A unit sends 0 until it knows."""
    values = channel.values * _conversion(ours, SignalEntry(signal=channel.name), channel).factor
    if not (known := values > 0).any():
        raise EntryError(f"{channel.header} holds no value above 0; give percent_of as a number")
    latest = np.searchsorted(group.times_s[known], wanted.times_s, side="right") - 1
    return values[known][np.maximum(latest, 0)]


def _conversion(ours: Field, entry: SignalEntry, channel: Channel) -> units.Conversion:
    if entry.percent_of is not None:
        whole = 1 if isinstance(entry.percent_of, str) else entry.percent_of
        return units.Conversion(whole / 100, entry.offset or 0)
    if entry.factor is not None or entry.offset is not None:
        return units.Conversion(entry.factor or 1, entry.offset or 0)
    if not ours.unit:
        return units.Conversion()
    unit = channel.unit if entry.unit is None else entry.unit
    if conversion := units.conversion(re.sub(r"(?i)/hr$", "/h", unit), ours.unit):
        return conversion
    problem = f"is in '{unit}', which can't be turned into" if unit else "has no unit; ours is"
    raise EntryError(
        f'{channel.header} {problem} {ours.unit}; give its unit = "...", or a factor and offset'
    )


def _meaning(ours: Field, word: str) -> float:
    """Return what a word in a log stands for, where that needs no table."""
    known: Mapping[str, int] = {fold(name): number for number, name in ours.choices.items()}
    if ours.name.endswith("Gear"):
        if len(digits := re.findall(r"\d+", word)) == 1 and not fold(word).startswith("r"):
            return float(digits[0])
        known = {**_GEAR_WORDS, **known}
    elif ours.name == "Lever":
        known = {**_LEVER_WORDS, **known}
    elif ours.bits == 1:
        known = {**_SWITCH_WORDS, **known}
    return known.get(fold(word), np.nan)


def _ours(ours: Field, choice: int | str) -> float:
    is_number = re.fullmatch(r"-?\d+", str(choice))
    return resolve.constant(ours, float(choice) if is_number else choice)


def _holds(channel: Channel, cell: Choice) -> Any:
    """Tell for each sample whether it is this word or number."""
    if isinstance(cell, str) and not re.fullmatch(r"-?\d+(\.\d+)?", cell):
        numbers = [n for n, word in channel.words.items() if word.casefold() == cell.casefold()]
        return np.isin(channel.values, numbers)
    return (channel.values == float(cell)) & (float(cell) not in channel.words)

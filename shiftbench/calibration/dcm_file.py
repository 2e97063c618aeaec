"""The calibration as DCM 2.0, the exchange format of INCA and CANape."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from shiftbench.calibration.block import Block
from shiftbench.calibration.draft import Draft, check_unit, find_item
from shiftbench.calibration.names import plain
from shiftbench.calibration.values import (
    FORMAT,
    Values,
    axes_of,
    items_of,
    rows_of,
    spelt,
)
from shiftbench.errors import InputError
from shiftbench.files.numbers import NumberStyle
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import check_format
from shiftbench.portable.items import Item

_WRITTEN = {
    "value": "FESTWERT",
    "axis": "STUETZSTELLENVERTEILUNG",
    "curve": "GRUPPENKENNLINIE",
    "map": "GRUPPENKENNFELD",
}
_OTHER_STARTS = ("FESTWERTEBLOCK", "KENNLINIE", "FESTKENNLINIE", "KENNFELD", "FESTKENNFELD")
_STARTS = (*_WRITTEN.values(), *_OTHER_STARTS, "TEXTSTRING")
# These say nothing about the values. The first two run to an END of their own.
_SKIPPED_SECTIONS = ("FUNKTIONEN", "VARIANTENKODIERUNG")
_SKIPPED_LINES = ("KONSERVIERUNG_FORMAT", "MODULKOPF", "LANGNAME", "DISPLAYNAME", "FUNKTION", "VAR")
_NUMBERS = ("WERT", "ST/X", "ST/Y")
_UNITS = ("EINHEIT_W", "EINHEIT_X", "EINHEIT_Y")
# DCM allows 132 characters on a line.
_NUMBERS_A_LINE = 6

# A line's number, its first word in upper case, and its other words.
_Line = tuple[int, str, list[str]]


def dcm_text(block: Block) -> str:
    """Give the whole file. Its comments state the design, for which DCM has no keyword."""
    lines = [
        f'* Calibration of "{plain(block.name)}"',
        f"* shiftbench format {FORMAT}",
        f"* design_id {block.design_id:08X}",
        "",
        "KONSERVIERUNG_FORMAT 2.0",
    ]
    for item in items_of(block.values):
        lines += ["", *_written(item, block.values), "END"]
    return "\n".join(lines) + "\n"


def is_dcm(text: str) -> bool:
    """Say whether a text holds DCM's keywords."""
    return bool(re.search(rf"(?im)^[ \t]*(KONSERVIERUNG_FORMAT|{'|'.join(_STARTS)})\b", text))


def parse_dcm(text: str, source: str) -> Draft:
    """Read the items of a whole or a partial file."""
    if stated := re.search(r"(?im)^[ \t]*\*[ \t]*shiftbench format (\d{1,9})\b", text):
        check_format(int(stated[1]), FORMAT, source)
    stated = re.search(r"(?im)^[ \t]*\*[ \t]*design_id ([0-9A-F]{8})\b", text)
    draft = Draft(source, design_id=int(stated[1], 16) if stated else None)
    lines = list(_lines(text))
    numbers = {word for _, keyword, words in lines if keyword in _NUMBERS for word in words}
    style = NumberStyle.of(numbers, usual_decimal=".")
    for start, body in _sections(lines, source):
        if start[1] not in _SKIPPED_SECTIONS:
            origin = f"{source}, line {start[0]}"
            entry = _Entry(find_item("".join(start[2][:1]), origin), origin)
            for number, keyword, words in body:
                entry.read(keyword, words, style, f"{source}, line {number}")
            entry.add_to(draft)
    return draft


def _written(item: Item, values: Values) -> Iterator[str]:
    axes = dict(zip("XY", [item] if item.kind == "axis" else axes_of(item), strict=False))
    yield " ".join([_WRITTEN[item.kind], item.name, *(str(axis.size) for axis in axes.values())])
    yield '   LANGNAME "{}"'.format(item.meaning.replace('"', "'"))
    units = axes if item.kind == "axis" else {**axes, "W": item}
    for letter, owner in units.items():
        yield f'   EINHEIT_{letter} "{"" if owner.unit == "-" else owner.unit}"'
    if item.kind != "axis":
        yield from (f"*SST{letter} {axis.name}" for letter, axis in axes.items())
    if "X" in axes:
        yield from _number_lines("ST/X", values[axes["X"].name])
    for index, row in enumerate([] if item.kind == "axis" else rows_of(item, values[item.name])):
        if "Y" in axes:
            yield from _number_lines("ST/Y", [values[axes["Y"].name][index]])
        yield from _number_lines("WERT", row)


def _number_lines(keyword: str, numbers: list[float]) -> Iterator[str]:
    for start in range(0, len(numbers), _NUMBERS_A_LINE):
        yield f"   {keyword} {spelt(numbers[start : start + _NUMBERS_A_LINE])}"


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if words and not words[0].startswith(("*", "!", ".")):
            yield number, words[0].upper(), words[1:]


def _sections(lines: list[_Line], source: str) -> Iterator[tuple[_Line, list[_Line]]]:
    """Yield the first line of each section, and the lines from there to its END."""
    start: _Line | None = None
    body: list[_Line] = []
    for line in lines:
        number, keyword, _ = line
        if keyword in _STARTS or keyword in _SKIPPED_SECTIONS:
            if start:
                break
            start, body = line, []
        elif start and keyword == "END":
            yield start, body
            start = None
        elif start:
            body.append(line)
        elif keyword not in _SKIPPED_LINES:
            hint = did_you_mean(keyword, _STARTS)
            raise InputError(f"{source}, line {number}: {keyword[:40]!r} starts no DCM item{hint}")
    if start:
        named = " ".join([start[1], *start[2][:1]])[:120]
        raise InputError(f"{source}, line {start[0]}: {named} has no END; is the file cut off?")


@dataclass
class _Entry:
    """One item while it is being read."""

    item: Item
    origin: str
    numbers: dict[str, list[float]] = field(default_factory=lambda: {key: [] for key in _NUMBERS})
    # How many values came before each point of the y axis.
    row_starts: list[int] = field(default_factory=list)

    def read(self, keyword: str, words: list[str], style: NumberStyle, origin: str) -> None:
        if keyword in _NUMBERS:
            if keyword == "ST/Y":
                self.row_starts.append(len(self.numbers["WERT"]))
            try:
                self.numbers[keyword] += map(style.parse, words)
            except ValueError as reason:
                raise InputError(f"{origin}: {self.item.name}: {reason}") from None
        elif keyword in _UNITS:
            if owner := self._owners().get(_NUMBERS[_UNITS.index(keyword)]):
                check_unit(owner, " ".join(words).strip('"'), origin)
        elif keyword not in _SKIPPED_LINES:
            hint = did_you_mean(keyword, (*_NUMBERS, *_UNITS, *_SKIPPED_LINES, "END"))
            raise InputError(
                f"{origin}: {self.item.name}: {keyword[:40]!r} is not understood"
                + (hint or "; give numbers after WERT")
            )

    def add_to(self, draft: Draft) -> None:
        owners = self._owners()
        for keyword, numbers in self.numbers.items():
            if numbers and keyword not in owners:
                raise InputError(f"{self.origin}: {self.item.name} takes no {keyword}")
            if numbers or owners.get(keyword) is self.item:
                draft.add(owners[keyword], numbers, self.origin)
        width = owners["ST/X"].size if self.row_starts and "ST/Y" in owners else 0
        if any(start != row * width for row, start in enumerate(self.row_starts)):
            raise InputError(
                f"{self.origin}: {self.item.name} needs {width} values after each ST/Y"
            )

    def _owners(self) -> dict[str, Item]:
        """The item to which the numbers after each keyword belong."""
        if self.item.kind == "axis":
            return {"ST/X": self.item}
        return dict(zip(_NUMBERS, [self.item, *axes_of(self.item)], strict=False))

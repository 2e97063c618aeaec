"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

# Either a number with three decimals or one with a thousands separator: 1,234 or 12.500.
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_OTHER = {".": ",", ",": "."}


class DoubtfulNumberError(ValueError):
    """A number that could be read in two ways."""


def looks_like_number(cell: str) -> bool:
    """Tell a cell that is meant as a number, well written or not, from a word."""
    return re.fullmatch(r"[-+]?[.,]?\d[-+\d\s.,'eE%]*", cell.translate(_TYPESET)) is not None


@dataclass(frozen=True)
class NumberStyle:
    """The marks that one file is known to use."""

    decimal: frozenset[str]
    thousands: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], usual_decimal: str) -> "NumberStyle":
        """Learn the marks from the cells that can be read in only one way."""
        decimal: set[str] = set()
        thousands: set[str] = set()
        for cell in cells:
            text = cell.translate(_TYPESET).rstrip("% ")
            if _DOUBTFUL.fullmatch(text):
                continue
            if plain := _PLAIN.fullmatch(text):
                decimal.add(plain[1] or plain[2] or "")
            elif grouped := _GROUPED.fullmatch(text):
                thousands.add(grouped[1])
                decimal.add(grouped[2] or _OTHER.get(grouped[1], ""))
        decimal.discard("")
        return cls(frozenset(decimal or usual_decimal), frozenset(thousands))

    def parse(self, cell: str) -> float:
        """Return a cell's finite value, or raise ValueError with the reason."""
        text = cell.translate(_TYPESET)
        if doubtful := _DOUBTFUL.fullmatch(text):
            text = self._settle(text, doubtful[1])
        elif not _PLAIN.fullmatch(text):
            grouped = _GROUPED.fullmatch(text)
            if not grouped:
                raise ValueError(f"'{cell[:40]}' is not a number" if cell else "the cell is empty")
            text = text.replace(grouped[1], "")
        value = float(text.replace(",", "."))
        if not math.isfinite(value):
            raise ValueError(f"'{cell[:40]}' is too large")
        return value

    def _settle(self, text: str, mark: str) -> str:
        if mark in self.decimal and mark not in self.thousands:
            return text
        whole = text.replace(mark, "")
        if mark in self.thousands and mark not in self.decimal:
            return whole
        raise DoubtfulNumberError(
            f"'{text}' could be {float(text.replace(',', '.')):g} or {whole}; save the file with "
            "commas between cells, decimal points and no thousands separators, or as xlsx"
        )

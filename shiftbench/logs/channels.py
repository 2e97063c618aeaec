"""A decoded log: named signals against time, the same for every file format."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from shiftbench.dbc.fields import Floats

_NO_VALUE = re.compile(r"(?i)-*|nan|#?n/?a|null|[+-]?(inf(inity)?|∞)|#[a-z/0]+[!?]|\?+")
# A signal with more values than this is a quantity, and words among them are damage.
_MOST_STATES = 64


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. NaN is a missing sample, and `words` names the values that stand for text."""

    header: str
    name: str
    unit: str
    values: Floats
    words: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Group:
    """Signals that were sampled together."""

    name: str
    times_s: Floats
    channels: Sequence[Channel]


@dataclass(frozen=True)
class DecodedLog:
    """Times are those of the file."""

    format: str
    groups: Sequence[Group]
    notes: Sequence[str] = ()
    damaged_lines: int = 0


def with_words(
    texts: Sequence[str], numbers: Mapping[str, float]
) -> tuple[Floats, dict[int, str], list[str]]:
    """Return the values of cells, the words among them by a number each, and those left out."""
    others = [text for text in dict.fromkeys(texts) if text not in numbers]
    words = [text for text in others if not _NO_VALUE.fullmatch(text)]
    distinct = set(numbers.values())
    is_state = len(distinct) + len(words) <= _MOST_STATES and not any(n % 1 for n in distinct)
    first = int(max(distinct, default=-1)) + 1
    named = dict(enumerate(words, first)) if is_state else {}
    known = {**dict.fromkeys(others, np.nan), **{w: n for n, w in named.items()}, **numbers}
    values = np.fromiter(map(known.__getitem__, texts), np.float64, len(texts))
    return values, named, [] if is_state else words

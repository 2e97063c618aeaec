"""Checks a calibration in memory against what its items declare."""

import struct
import zlib
from itertools import accumulate

from shiftbench.controller.calibration import Calibration
from shiftbench.controller.validity import Flaw, find_flaw
from shiftbench.ecu.octets import WORD_BYTES, get_word
from shiftbench.portable.items import Item, declared_items
from shiftbench.portable.records import Byte


def _rank(word: int) -> int:
    """Give an int that orders float32 words as their values. NaNs lie beyond the infinities."""
    return word if word >= 0 else -(word & 0x7FFFFFFF)


def _limit(item: Item, limit: float) -> int:
    return int(limit) if item.integer else _rank(struct.unpack("<i", struct.pack("<f", limit))[0])


_ITEMS = declared_items(Calibration).values()
# Where each item starts in a page, and where the last one ends.
_ITEM_OFFSETS = tuple(accumulate((item.size * WORD_BYTES for item in _ITEMS), initial=0))
_ITEM_OF_WORD = tuple(number for number, item in enumerate(_ITEMS) for _ in range(item.size))
_ITEM_LOWS = tuple(_limit(item, item.low) for item in _ITEMS)
_ITEM_HIGHS = tuple(_limit(item, item.high) for item in _ITEMS)
_INTEGER = 1
_STRUCTURAL = 2
_ITEM_TRAITS = bytes(item.integer * _INTEGER | item.structural * _STRUCTURAL for item in _ITEMS)
_AXES = tuple(number for number, item in enumerate(_ITEMS) if item.kind == "axis")
PAGE_BYTES = _ITEM_OFFSETS[-1]
# Two ECUs that give the same name have the same items in the same places.
LAYOUT_NAME = (
    f"layout {zlib.crc32(str([(i.name, i.size, i.integer) for i in _ITEMS]).encode()):08X}"
)


def _item_allows(item: int, word: int) -> bool:
    rank = word if _ITEM_TRAITS[item] & _INTEGER != 0 else _rank(word)
    return _ITEM_LOWS[item] <= rank <= _ITEM_HIGHS[item]


def is_tunable(offset: int) -> bool:
    """Say whether a place in the page may be changed."""
    return _ITEM_TRAITS[_ITEM_OF_WORD[offset >> 2]] & _STRUCTURAL == 0


def in_range(offset: int, word: int) -> bool:
    """Say whether a word is a finite value in the range of the item at this place."""
    return _item_allows(_ITEM_OF_WORD[offset >> 2], word)


def all_in_range(page: list[Byte]) -> bool:
    """Say whether every value is in its range."""
    for item in range(len(_ITEM_LOWS)):
        for offset in range(_ITEM_OFFSETS[item], _ITEM_OFFSETS[item + 1], WORD_BYTES):
            if not _item_allows(item, get_word(page, offset)):
                return False
    return True


def keeps_rules(cal: Calibration, page: list[Byte]) -> bool:
    """Say whether values that are each in range also fit together. `page` is `cal` as bytes."""
    for item in _AXES:
        if not _rises(page, _ITEM_OFFSETS[item], _ITEM_OFFSETS[item + 1]):
            return False
    return find_flaw(cal) == Flaw.NONE


def _rises(page: list[Byte], start: int, end: int) -> bool:
    below = _rank(get_word(page, start))
    for offset in range(start + WORD_BYTES, end, WORD_BYTES):
        point = _rank(get_word(page, offset))
        if point <= below:
            return False
        below = point
    return True

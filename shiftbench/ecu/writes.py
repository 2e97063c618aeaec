"""Collects a write to the working page, which takes effect whole and valid or not at all.

There is no RAM for a third page, so only the values that change are kept aside.
"""

from dataclasses import dataclass

from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.checks import in_range, is_tunable, keeps_rules
from shiftbench.ecu.octets import WORD_BYTES, get_word, put_word, with_byte
from shiftbench.ecu.pages import WORKING, Pages
from shiftbench.ecu.xcp_codes import Outcome
from shiftbench.portable.records import Byte, array

# Enough for the largest table.
MAX_CHANGES = 64


@dataclass(slots=True)
class Write:
    """The changes that have arrived and have not yet taken effect."""

    offsets: list[int] = array(0, MAX_CHANGES)
    words: list[int] = array(0, MAX_CHANGES)
    count: int = 0
    # A value that a frame ends in the middle of.
    unfinished: bool = False
    word: int = 0
    old_word: int = 0

    def is_pending(self) -> bool:
        """Say whether anything is kept aside."""
        return self.count > 0 or self.unfinished

    def drop(self) -> None:
        """Forget it all."""
        self.count = 0
        self.unfinished = False

    def add(self, offset: int, byte: int, pages: Pages, working: list[Byte]) -> Outcome:
        """Take the next byte. Each value is held to its range as soon as it is whole."""
        place = offset & (WORD_BYTES - 1)
        start = offset - place
        if not self.unfinished:
            self.old_word = get_word(working, start)
            self.word = self.old_word
        self.word = with_byte(self.word, place, byte)
        self.unfinished = place < WORD_BYTES - 1
        # Tools send whole pages, with the protected values as they are.
        if byte != working[offset] and not is_tunable(start):
            return Outcome.WRITE_PROTECTED
        if self.unfinished or self.word == self.old_word:
            return Outcome.DONE
        if not in_range(start, self.word):
            return Outcome.OUT_OF_RANGE
        if self.count == MAX_CHANGES:
            if pages.ecu_page == WORKING:
                return Outcome.MEMORY_OVERFLOW
            self._swap(working)
            pages.working_sum.begin(0, len(working))
            self.count = 0
        self.offsets[self.count] = start
        self.words[self.count] = self.word
        self.count += 1
        return Outcome.DONE

    def commit(self, pages: Pages, cal: Calibration, working: list[Byte]) -> bool:
        """Put the changes in force if the result is valid. If not, they stay aside.

        A page that the controller isn't using is checked when it is switched to.
        """
        if self.unfinished:
            return False
        if self.count == 0:
            return True
        self._swap(working)
        if pages.ecu_page == WORKING and not keeps_rules(cal, working):
            self._swap(working)
            return False
        pages.working_sum.begin(0, len(working))
        self.count = 0
        return True

    def _swap(self, working: list[Byte]) -> None:
        for i in range(self.count):
            offset = self.offsets[i]
            old = get_word(working, offset)
            put_word(working, offset, self.words[i])
            self.words[i] = old

"""Follows one `[[expect]]` of a scenario through a run."""

import numpy as np

from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.check import Check
from shiftbench.hil.labels import describe_values
from shiftbench.hil.rig.plan import FOREVER
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.hil.scenarios.conditions import signal_condition
from shiftbench.hil.scenarios.cues import to_ticks
from shiftbench.hil.scenarios.schema import Expect


class Expectation:
    """One that never gets to look, because its moment never comes, fails."""

    def __init__(self, expect: Expect) -> None:
        self._expect = expect
        text = expect.reach or expect.always or expect.never or expect.at_end
        self._condition = signal_condition(text or "")
        self._span_s = expect.within_s or expect.for_s
        self._ticks = 0
        self._begin_tick: int | None = None
        self._end_tick = FOREVER
        self._last_row: Rows | None = None
        self._verdict: Check | None = None

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        first_tick = self._ticks
        self._ticks += len(rows)
        if self._begin_tick is None:
            self._look_for_beginning(rows, first_tick)
        if self._verdict is not None or self._begin_tick is None:
            return
        skipped = max(self._begin_tick - first_tick, 0)
        rows = rows[skipped : max(self._end_tick + 1 - first_tick, 0)]
        if not len(rows):
            return
        self._last_row = rows[-1:].copy()
        if self._expect.at_end is None:
            holds = self._condition.over(rows)
            for i in np.flatnonzero(~holds if self._expect.always else holds)[:1]:
                self._decide(first_tick + skipped + int(i), rows[i])

    def check(self) -> Check:
        """Judge what has been seen so far."""
        if self._verdict is not None:
            return self._verdict
        if self._last_row is None:
            return Check(self.name, False, "its moment never came")
        last_s = min(self._end_tick, self._ticks - 1) / TICKS_PER_S
        found = describe_values(self._condition.names, self._last_row[0])
        if self._expect.reach:
            return Check(self.name, False, f"not reached; at {last_s:.2f} s {found}", last_s)
        if self._expect.at_end:
            return Check(self.name, bool(self._condition.over(self._last_row)[0]), found, last_s)
        if self._ticks <= self._end_tick < FOREVER:
            return Check(self.name, False, "the run ended first; lengthen duration_s", last_s)
        return Check(self.name, True, f"held until {last_s:.2f} s")

    def _look_for_beginning(self, rows: Rows, first_tick: int) -> None:
        tick = to_ticks(self._expect.at_s)
        if self._expect.when:
            skipped = max(tick - first_tick, 0)
            found = np.flatnonzero(signal_condition(self._expect.when).over(rows[skipped:]))
            if not len(found):
                return
            tick = first_tick + skipped + int(found[0])
        self._begin_tick = tick + to_ticks(self._expect.delay_s)
        if self._span_s:
            self._end_tick = self._begin_tick + to_ticks(self._span_s)

    def _decide(self, tick: int, row: Rows) -> None:
        time_s = tick / TICKS_PER_S
        if self._expect.reach:
            taken_s = (tick - (self._begin_tick or 0)) / TICKS_PER_S
            message = f"reached after {taken_s:.2f} s"
            self._verdict = Check(self.name, True, message, time_s, taken_s, self._span_s)
        else:
            message = f"at {time_s:.2f} s {describe_values(self._condition.names, row)}"
            self._verdict = Check(self.name, False, message, time_s)

    @property
    def name(self) -> str:
        """The expectation in words."""
        expect = self._expect
        verb = next(key for key in ("reach", "always", "never", "at_end") if getattr(expect, key))
        words = [verb.replace("_", " "), self._condition.text]
        if self._span_s:
            words.append(f"{'within' if expect.reach else 'for'} {self._span_s:g} s")
        if expect.at_s:
            words.append(f"from {expect.at_s:g} s")
        if expect.when:
            words.append(f"once {expect.when}")
        if expect.delay_s:
            words.append(f"after {expect.delay_s:g} s")
        return " ".join(words)

"""Notes what happens in a run: safety violations, injected faults and trouble codes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shiftbench.controller.code_texts import DESCRIPTIONS, dtc_name
from shiftbench.controller.codes import Code
from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.check import Check
from shiftbench.hil.rig.safety import Violation
from shiftbench.hil.rig.signals import TICKS_PER_S, Signal
from shiftbench.hil.scenarios.schema import Checks

# What a controller has stored this early, it brought with it.
_EARLIER_CODES_S = 0.15
_HARM = {
    Violation.TIE_UP: "the two clutches worked against each other",
    Violation.TWO_GEARS: "two gears were engaged on one shaft",
    Violation.FORK_UNDER_LOAD: "a fork was moved while its shaft carried torque",
    Violation.DOG_CLASH: "dogs met at too great a slip",
    Violation.OVERSPEED: "the engine, the motor or an input shaft turned too fast",
    Violation.STALL: "the engine stalled",
    Violation.PAWL_AT_SPEED: "the parking pawl was dropped at speed",
    Violation.CLUTCH_BURNT: "a clutch was hotter than its lining allows",
    Violation.AGAINST_LEVER: "the gearbox drove the car in a direction that the lever forbids",
    Violation.ROLL_AWAY: "the car rolled away in P, or against the lever",
    Violation.PAWL_RELEASED: "the parking pawl let go with the lever in P",
    Violation.UNINTENDED_ACCELERATION: "the car was driven harder than the pedals asked",
    Violation.UNINTENDED_BRAKING: "the car was braked, or its wheels locked, unasked",
    Violation.REVERSE_SPEED: "the car was driven backwards at over 50 km/h",
}


@dataclass(frozen=True)
class TroubleCode:
    """A code that the controller set: when it first did, and whether it stands at the end."""

    name: str
    dtc: str
    description: str
    time_s: float
    active: bool


@dataclass
class Episode:
    """When one bit was first and last set, and for how many ticks in all."""

    first_s: float
    last_s: float
    ticks: int = 0


class BitWatch:
    """Follows each bit of a signal."""

    def __init__(self) -> None:
        self.episodes: dict[int, Episode] = {}

    def feed(self, time_s: Rows, masks: Rows) -> None:
        """Take the next values."""
        if not masks.any():
            return
        bits = masks.astype(np.int64)
        for bit in _set_bits(int(np.bitwise_or.reduce(bits))):
            times_s = time_s[bits >> bit & 1 == 1]
            episode = self.episodes.setdefault(bit, Episode(float(times_s[0]), 0.0))
            episode.last_s = float(times_s[-1])
            episode.ticks += len(times_s)


class CodeWatch:
    """A code counts if it is active, or newly stored: a real controller may bring old ones."""

    def __init__(self) -> None:
        self._watch = BitWatch()
        self._earlier = 0
        self._active = 0

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        time_s = rows[:, Signal.TIME_S]
        active = rows[:, Signal.ACTIVE_CODES].astype(np.int64)
        stored = rows[:, Signal.STORED_CODES].astype(np.int64)
        if time_s[0] <= _EARLIER_CODES_S:
            self._earlier |= int(np.bitwise_or.reduce(stored[time_s <= _EARLIER_CODES_S]))
        self._watch.feed(time_s, (active | stored & ~self._earlier).astype(np.float64))
        self._active = int(active[-1])

    def codes(self) -> list[TroubleCode]:
        """List the codes so far, in the order in which they were set."""
        found = [
            TroubleCode(
                code.name.lower(),
                dtc_name(code),
                DESCRIPTIONS[code],
                # A row shows the frames that the controller sent in the tick before.
                round(self._watch.episodes[code].first_s - 1 / TICKS_PER_S, 2),
                bool(self._active >> code & 1),
            )
            for code in Code
            if code in self._watch.episodes
        ]
        return sorted(found, key=lambda code: code.time_s)


def safety_checks(violations: BitWatch, electric: bool) -> list[Check]:
    """Give one verdict for each kind of harm that this car can come to."""
    clutches_only = (Violation.TIE_UP, Violation.STALL, Violation.CLUTCH_BURNT)
    checks = []
    for violation, harm in _HARM.items():
        name, episode = violation.name.lower(), violations.episodes.get(violation.bit_length() - 1)
        if episode is not None:
            message = (
                f"{harm} at {episode.first_s:.2f} s, for {episode.ticks / TICKS_PER_S:g} s in all"
            )
            checks.append(Check(name, False, message, episode.first_s))
        elif not (electric and violation in clutches_only):
            checks.append(Check(name, True, "never"))
    return checks


def code_check(codes: Sequence[TroubleCode], wanted: Checks, first_fault_s: float | None) -> Check:
    """Hold the codes to the scenario's list. Without one, any may follow a fault, but only then."""
    named = (*(wanted.codes or ()), *wanted.optional_codes)
    for code in codes:
        unprovoked = first_fault_s is None or code.time_s < first_fault_s
        if code.name not in named and (unprovoked or wanted.codes is not None):
            why = "with no fault injected" if unprovoked else "but not expected"
            message = f"{code.name} ({code.dtc}) was set at {code.time_s:.2f} s, {why}"
            return Check("trouble_codes", False, message, code.time_s)
    found = [code.name for code in codes]
    if missing := [name for name in wanted.codes or () if name not in found]:
        return Check("trouble_codes", False, f"never set: {', '.join(missing)}")
    return Check("trouble_codes", True, ", ".join(found) or "none")


def _set_bits(mask: int) -> Iterator[int]:
    return (bit for bit in range(mask.bit_length()) if mask >> bit & 1)

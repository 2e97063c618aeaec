"""A mapping once it is read: signals bound to signals, and messages with their guards."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from shiftbench.dbc.fields import Field, Floats, Message, Payloads
from shiftbench.dbc.mapping.protection import Protection
from shiftbench.dbc.mapping.schema import Side
from shiftbench.dbc.mapping.units import Conversion


def is_enumeration(signal: Field) -> bool:
    """Tell whether every value of one of the project's signals has a name."""
    low, high = signal.limits
    return len(signal.choices) > high - low


@dataclass(eq=False)
class Reference:
    """A signal that says what 100 % of another is, such as an engine's reference torque."""

    source: "Binding"
    # The last that was heard, in our unit.
    value: float = math.nan

    def hear(self, value: float) -> None:
        """Keep a reading. An engine's unit sends 0 until it knows its own."""
        if value > 0:
            self.value = value


@dataclass(frozen=True)
class Binding:
    """One of the project's signals and the foreign signal that carries it."""

    ours: Field
    message: str
    theirs: Field
    conversion: Conversion = field(default_factory=Conversion)
    # Our value for each raw foreign value. Of several with one meaning, the first is sent.
    table: Mapping[int, int] = field(default_factory=dict)
    otherwise: int | None = None
    invalid: frozenset[int] = frozenset()
    # Multiplies the conversion's factor.
    reference: Reference | None = None

    @property
    def factor(self) -> float:
        """What turns their value into ours; NaN while a reference hasn't been heard."""
        return self.conversion.factor * (self.reference.value if self.reference else 1)

    def read(self, data: bytes) -> float:
        """Return our value from a foreign frame, or NaN if the frame holds no valid one."""
        if self.table or self.invalid:
            raw = self.theirs.raw(data)
            if raw in self.table or raw in self.invalid:
                return self.table.get(raw, math.nan)
            if self._unlisted is not None:
                return self._unlisted
        return self.theirs.value(data) * self.factor + self.conversion.offset

    def read_many(self, frames: Payloads) -> Floats:
        """Return `read` for many frames."""
        values = self.theirs.values(frames) * self.factor + self.conversion.offset
        if not self.table and not self.invalid:
            return values
        if self._unlisted is not None:
            values[:] = self._unlisted
        raws = self.theirs.raws(frames)
        for raw in {*self.table, *self.invalid}:
            values[raws == raw] = self.table.get(raw, math.nan)
        return np.where(self.theirs.present(frames), values, np.nan)

    def write(self, data: bytearray, value: float) -> None:
        """Put our value into a foreign frame, saturating at the foreign signal's limits."""
        if self.table and round(value) in self.sent_as:
            self.theirs.put_raw(data, self.sent_as[round(value)])
            return
        low, high = self._valid_limits
        converted = (value - self.conversion.offset) / self.factor
        self.theirs.put(data, min(max(converted, low), high))

    @cached_property
    def sent_as(self) -> dict[int, int]:
        """The raw foreign value for each of ours that the table lists."""
        return {ours: raw for raw, ours in reversed(list(self.table.items()))}

    @cached_property
    def _unlisted(self) -> float | None:
        """What a value outside the table means; None if it is a number, such as a gear's."""
        if self.otherwise is not None:
            return self.otherwise
        return math.nan if self.table and is_enumeration(self.ours) else None

    @cached_property
    def _valid_limits(self) -> tuple[float, float]:
        """Keep a saturated value off the codes for "not available" at the ends of the range."""
        signal = self.theirs
        ends = list(signal.limits)
        for end, inward in enumerate((1, -1)):
            while round((ends[end] - signal.offset) / signal.scale) & signal.mask in self.invalid:
                ends[end] += inward * abs(signal.scale)
                if ends[0] >= ends[1]:
                    break
        return ends[0], ends[1]


@dataclass(frozen=True)
class BusMapping:
    """One or more DBCs, and all that is known about them beyond what they say themselves."""

    source: str
    messages: Mapping[str, Message]
    protections: Mapping[str, Protection]
    # By the name of the project's signal.
    bindings: Mapping[str, Binding]
    constants: Mapping[str, float] = field(default_factory=dict)
    # By the name of the foreign message: who sends it, and its bytes before any signal is put in.
    senders: Mapping[str, Side] = field(default_factory=dict)
    blanks: Mapping[str, bytes] = field(default_factory=dict)
    # Likewise: the constants of its signals, and its bus if that has a name.
    fixed: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    buses: Mapping[str, str] = field(default_factory=dict)
    # What was passed over or mended in the DBCs.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def references(self) -> list[Reference]:
        """The signals that others are a percentage of."""
        return [binding.reference for binding in self.bindings.values() if binding.reference]

    def hear_references(self, message: str, frames: Payloads) -> None:
        """Take the references from a message's frames. Call it before `read_many` needs them."""
        for reference in self.references:
            if reference.source.message == message:
                values = reference.source.read_many(frames)
                for value in values[values > 0][-1:]:
                    reference.hear(float(value))

    def on_bus(self, bus: str) -> "BusMapping":
        """Return the part of the mapping that lies on one bus."""
        messages = {name: m for name, m in self.messages.items() if self.buses[name] == bus}
        return replace(
            self,
            messages=messages,
            protections={name: p for name, p in self.protections.items() if name in messages},
            bindings={name: b for name, b in self.bindings.items() if b.message in messages},
            senders={name: side for name, side in self.senders.items() if name in messages},
        )

    def sent_by(self, side: Side) -> list[Message]:
        """Return the messages that one side of a bench sends."""
        return [self.messages[name] for name, sender in self.senders.items() if sender == side]

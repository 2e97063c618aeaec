"""The variables of an FMU, from the DBC and from the declarations of the records."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from cantools.database import Message

from shiftbench.dbc.generate import field_name, payload_signals
from shiftbench.dbc.mapping.own import DEFAULTS
from shiftbench.firmware_gen.c99.kinds import Array, Kind, Record, Scalar, fields_of, is_real
from shiftbench.firmware_gen.c99.source import identifier
from shiftbench.firmware_gen.fmu.ports import COUNTER, FRAMES
from shiftbench.portable.frame import OUTBOX_FRAMES
from shiftbench.portable.items import Item, declared_items

# A `fixed` parameter can be set until the FMU is initialised, and a `tunable` one at any time.
Role = Literal["input", "output", "fixed", "tunable", "constant"]


@dataclass(frozen=True)
class Variable:
    """One number. `member` is where it lies in the C struct `Model`."""

    name: str
    member: str
    kind: Kind
    role: Role
    start: float
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None

    @property
    def type(self) -> Literal["Real", "Integer", "Boolean"]:
        """Its type, as FMI 2.0 calls it."""
        if is_real(self.kind):
            return "Real"
        return "Boolean" if self.kind is Scalar.BOOL else "Integer"


def is_counted(message: Message) -> bool:
    """Say whether a message has a rolling counter."""
    return any(signal.name == message.name + COUNTER for signal in message.signals)


def message_variables(message: Message, role: Role) -> Iterator[Variable]:
    """Give a message's signals, the number of its frames in a step, and its counter."""
    name, taken = message.name, role == "input"
    for signal in payload_signals(message):
        choices = ", ".join(f"{n} {word}" for n, word in (signal.choices or {}).items())
        yield Variable(
            signal.name,
            f"{name}.{identifier(field_name(signal))}",
            Scalar.REAL if signal.unit else Scalar.INT,
            role,
            DEFAULTS.get(signal.name, 0) if taken else 0,
            f"{signal.comment or ''} {choices}".strip(),
            signal.unit or "",
            (signal.minimum or 0, signal.maximum or 0),
        )
    about = f"New frames of {name} in this step" + (". Unconnected, one" if taken else "")
    frames = name + FRAMES
    yield Variable(frames, frames, Scalar.INT, role, int(taken), about, "", (0, OUTBOX_FRAMES))
    if is_counted(message):
        about = "Rolling counter of the last one" + (". With -1, it always fits" if taken else "")
        counter = name + COUNTER
        yield Variable(counter, counter, Scalar.INT, role, -taken, about, "", (-taken, 15))


def record_variables(
    name: str, record: Any, role: Role, items: Mapping[str, Item] | None = None
) -> Iterator[Variable]:
    """Give each number of the member `name`. The values of a table count from 1, row after row."""
    cls: type = type(record)
    items = declared_items(cls) if items is None else items
    for field, kind in fields_of(cls).items():
        whole = Variable(f"{name}.{field}", f"{name}.{identifier(field)}", kind, role, 0, "")
        if item := items.get(field):
            whole = replace(
                whole,
                role="constant" if item.structural else role,
                description=item.meaning,
                unit=item.unit.strip("-"),
                limits=None if role == "output" else (item.low, item.high),
            )
        yield from _numbers(whole, getattr(record, field))


def _numbers(whole: Variable, value: Any) -> Iterator[Variable]:
    if isinstance(whole.kind, Array):
        for i, each in enumerate(value):
            name, member = f"{whole.name}[{i + 1}]", f"{whole.member}[{i}]"
            part = replace(whole, name=name, member=member, kind=whole.kind.element)
            yield from _numbers(part, each)
    elif isinstance(whole.kind, Record):
        for field, kind in fields_of(whole.kind.cls).items():
            name, member = f"{whole.name}.{field}", f"{whole.member}.{identifier(field)}"
            part = replace(whole, name=name, member=member, kind=kind)
            yield from _numbers(part, getattr(value, field))
    else:
        # The shortest number that gives the same float32 reads as the user wrote it.
        start = float(str(np.float32(value))) if whole.kind is Scalar.FLOAT32 else value
        limits = whole.limits and (min(whole.limits[0], start), max(whole.limits[1], start))
        yield replace(whole, start=start, limits=limits)

"""Messages as a database file states them, and what is made of those that don't add up."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace

from shiftbench.dbc.fields import MAX_FRAME_BYTES, Field, Message, id_text

# Takes a line, which is 0 if the format has none, and what is to be said about it.
Note = Callable[[int, str], None]


@dataclass(eq=False)
class SignalDraft:
    """`start` counts bits as a DBC does."""

    name: str
    start: int
    bits: int
    little_endian: bool
    signed: bool
    scale: float
    offset: float
    unit: str
    low: float
    high: float
    line: int = 0
    is_float: bool = False
    raw_initial: float = 0.0
    choices: Mapping[int, str] = field(default_factory=dict)
    selector: "SignalDraft | None" = None
    pages: tuple[int, ...] = ()

    @property
    def position(self) -> int:
        """Where it begins, in the order in which bits are sent."""
        return self.start if self.little_endian else self.start ^ 7


@dataclass(eq=False)
class MessageDraft:
    """Its names may be repeated, and its signals may lie anywhere."""

    name: str
    key: int
    length: int
    senders: list[str]
    line: int = 0
    cycle_ms: float | None = None
    j1939: bool = False
    signals: list[SignalDraft] = field(default_factory=list)


def finish(drafts: Iterable[MessageDraft], note: Note) -> dict[str, Message]:
    """Return the messages by name. Nothing is renamed or left out without a note."""
    messages: dict[str, Message] = {}
    first_with: dict[int, str] = {}
    for draft in drafts:
        if draft.name in messages:
            name = _unused(f"{draft.name}_{id_text(draft.key).lstrip('0') or 0}", messages)
            note(draft.line, f"a second message is called {draft.name}; it is read as {name}")
            draft.name = name
        if (first := first_with.setdefault(draft.key, draft.name)) != draft.name:
            note(draft.line, f"{first} and {draft.name} share ID {id_text(draft.key)}")
        messages[draft.name] = _message(draft, note)
    return messages


def _unused(name: str, taken: Container[str]) -> str:
    free, count = name, 1
    while free in taken:
        count += 1
        free = f"{name}_{count}"
    return free


def _message(draft: MessageDraft, note: Note) -> Message:
    stated = {signal.name for signal in draft.signals}
    seen: set[str] = set()
    for signal in draft.signals:
        if signal.name in seen:
            name = _unused(signal.name, stated | seen)
            note(signal.line, f"{draft.name} has a second {signal.name}; it is read as {name}")
            signal.name = name
        seen.add(signal.name)
    fields, beyond = {}, {}
    for signal in sorted(draft.signals, key=lambda signal: signal.position):
        built, name = _field(signal, len(draft.signals)), f"{draft.name}.{signal.name}"
        if not 0 < built.bits <= 64:
            note(signal.line, f"{name} is left out: it has {built.bits} bits, not 1 to 64")
        elif built.reach <= draft.length:
            fields[built.name] = built
        elif built.reach <= MAX_FRAME_BYTES:
            beyond[built.name] = built
            note(
                signal.line,
                f"{name} lies beyond the stated length of {draft.length} bytes; it is decoded "
                "from frames that are long enough, but can't be mapped",
            )
        else:
            note(signal.line, f"{name} is left out: it lies beyond the end of any frame")
        if not signal.scale:
            note(signal.line, f"{name} has the factor 0, which is read as 1")
    senders = tuple(dict.fromkeys(draft.senders))
    cycle_ms = draft.cycle_ms if draft.cycle_ms and draft.cycle_ms > 0 else None
    return Message(
        draft.name, draft.key, draft.length, cycle_ms, senders, fields, beyond, draft.j1939
    )


def _field(signal: SignalDraft, most_selectors: int) -> Field:
    first, bit = divmod(signal.start, 8)
    # Motorola signals start at their highest bit, and go on at bit 7 of the next byte.
    span = (bit if signal.little_endian else 7 - bit) + signal.bits
    # Editors write [0|0] or [0|1] where nobody gave a range.
    has_range = signal.low < signal.high and (signal.low, signal.high) != (0, 1)
    is_float = signal.is_float and signal.bits in (16, 32, 64)
    plain = Field(
        name=signal.name,
        first=first,
        end=first + (span + 7) // 8,
        order="little" if signal.little_endian else "big",
        shift=bit if signal.little_endian else -span % 8,
        bits=signal.bits,
        kind="float" if is_float else "signed" if signal.signed else "unsigned",
        scale=signal.scale or 1.0,
        offset=signal.offset,
        unit=signal.unit,
        stated_range=(signal.low, signal.high) if has_range else None,
        initial=signal.raw_initial * signal.scale + signal.offset,
        choices=signal.choices,
    )
    selector = signal.selector
    if not (selector and 0 < selector.bits <= 64 and signal.pages and most_selectors):
        return plain
    return replace(
        plain, selector=_field(selector, min(most_selectors, 50) - 1), pages=signal.pages
    )

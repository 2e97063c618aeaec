"""Checks the entries of a mapping file against the two DBCs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from shiftbench.dbc.fields import EXTENDED, Field, Message
from shiftbench.dbc.mapping import units
from shiftbench.dbc.mapping.binding import Binding, Reference
from shiftbench.dbc.mapping.protection import CRCS, Checksum, Counter, Protection, can_be_checksum
from shiftbench.dbc.mapping.schema import (
    ChecksumEntry,
    Choice,
    CounterEntry,
    MessageEntry,
    SignalEntry,
)
from shiftbench.files.text import did_you_mean

_PIECE_BITS = {"nibbles": 4, "bytes": 8, "words": 16}
Item = TypeVar("Item")
_NO_READING = re.compile(r"(?i)^(sna|n/?a)$|not.?avail|unavail|invalid|error|fault|fehler|^init")


class EntryError(Exception):
    """An entry doesn't fit the DBCs. The caller adds the file, the line and the key."""


def find(name: str, known: Mapping[str, Item], what: str) -> Item:
    """Look a name up, in any letter case."""
    for candidate in (name, *(key for key in known if key.casefold() == name.casefold())):
        if candidate in known:
            return known[candidate]
    if meant := [key for key in known if key.casefold().endswith(f".{name.casefold()}")]:
        raise EntryError(f"several DBCs hold {name}; write {' or '.join(map(repr, meant))}")
    hint = did_you_mean(name, known) or (
        f"; it has {', '.join(known)}" if 0 < len(known) < 20 else ""
    )
    raise EntryError(f"{what} '{name}'{hint}")


def constant(signal: Field, given: float | str) -> float:
    """Return a physical value given as a number or by its name."""
    value = (
        _number(signal, given) * signal.scale + signal.offset if isinstance(given, str) else given
    )
    low, high = signal.limits
    if not isinstance(given, str) and not low <= value <= high:
        raise EntryError(f"{value:g} is outside the range of {signal.name}, {low:g} to {high:g}")
    return value


def binding(ours: Field, entry: SignalEntry, messages: Mapping[str, Message]) -> Binding:
    """Bind one of the project's signals."""
    message, theirs = _locate(entry.signal or "", messages)
    bound = Binding(ours, message.name, theirs, invalid=_invalid(ours, theirs, entry.invalid))
    if entry.percent_of is not None:
        return _percentage(bound, entry.percent_of, entry.offset or 0, messages)
    if entry.factor is not None or entry.offset is not None:
        return replace(bound, conversion=units.Conversion(entry.factor or 1, entry.offset or 0))
    if ours.choices:
        otherwise = None if entry.otherwise is None else _number(ours, entry.otherwise)
        return replace(bound, table=_table(ours, theirs, entry), otherwise=otherwise)
    if entry.values is not None or entry.otherwise is not None:
        raise EntryError("this signal is a quantity and takes no value table")
    unit = theirs.unit if entry.unit is None else entry.unit
    conversion = units.conversion(unit, ours.unit) if ours.unit else units.Conversion()
    if conversion is None:
        problem = f"is in '{unit}', which can't be turned into" if unit else "has no unit; ours is"
        mend = 'give its unit = "...", or a factor and offset'
        if ours.unit == "Nm" and units.conversion(unit, "%"):
            mend = "say what 100 % is, as in percent_of = 350, or name the signal that gives it"
        raise EntryError(f"{theirs.name} {problem} {ours.unit}; {mend}")
    return replace(bound, conversion=conversion)


def protection(message: Message, entry: MessageEntry) -> Protection:
    """Return a message's counter and checksum."""
    counter = _counter(message, entry.counter) if entry.counter else None
    checksum = _checksum(message, entry.checksum, counter) if entry.checksum else None
    if counter and checksum and counter.field is checksum.field:
        raise EntryError(f"{counter.field.name} can't be both the counter and the checksum")
    return Protection(counter, checksum)


def constants(message: Message, given: Mapping[str, float | str]) -> dict[str, float]:
    """Return the constants of a message's signals as physical values."""
    signals = {name: _signal(message, name) for name in given}
    return {signal.name: constant(signal, given[name]) for name, signal in signals.items()}


def blank_frame(message: Message, fixed: Mapping[str, float]) -> bytes:
    """Return a message's bytes with the initial values and constants that are on every page."""
    data = bytearray(message.length)
    plain = [signal for signal in message.fields.values() if signal.selector is None]
    for signal in plain:
        if signal.initial != signal.offset:
            signal.put(data, signal.initial)
    for name, value in fixed.items():
        if message.fields[name].selector is None:
            message.fields[name].put(data, value)
    return bytes(data)


def _percentage(
    bound: Binding, whole: float | str, offset: float, messages: Mapping[str, Message]
) -> Binding:
    ours, theirs = bound.ours, bound.theirs
    if ours.choices:
        raise EntryError("this signal is no quantity, so it can't be a percentage")
    if theirs.unit and ours.unit != "%" and units.conversion(theirs.unit, ours.unit):
        raise EntryError(f"{theirs.name} is in '{theirs.unit}', not in %; remove percent_of")
    # Makers have names of their own for such a percentage, such as VW's MDI.
    share = (units.conversion(theirs.unit, "%") or units.Conversion()).factor / 100
    if not isinstance(whole, str):
        return replace(bound, conversion=units.Conversion(share * whole, offset))
    message, signal = _locate(whole, messages)
    conversion = units.conversion(signal.unit, ours.unit)
    if conversion is None:
        raise EntryError(f"{signal.name} is not in {ours.unit}; give percent_of as a number")
    source = Binding(ours, message.name, signal, conversion, invalid=_invalid(ours, signal, None))
    return replace(bound, conversion=units.Conversion(share, offset), reference=Reference(source))


def _signal(message: Message, name: str) -> Field:
    if name in message.beyond:
        raise EntryError(f"{name} lies beyond the length of {message.name}; raise that in the DBC")
    return find(name, message.fields, f"{message.name} has no signal")


def _locate(name: str, messages: Mapping[str, Message]) -> tuple[Message, Field]:
    """Find `Message.Signal`, or a bare `Signal` that only one message has."""
    message_name, _, signal_name = name.rpartition(".")
    if message_name:
        message = find(message_name, messages, "the DBC has no message")
        return message, _signal(message, signal_name)
    holders: dict[str, list[Message]] = {}
    for message in messages.values():
        for held in message.fields:
            holders.setdefault(held, []).append(message)
    first, *others = find(name, holders, "the DBC has no signal")
    if others:
        raise EntryError(f'several messages hold {name}; name one, as in "{first.name}.{name}"')
    return first, _signal(first, name)


def _number(signal: Field, choice: Choice) -> int:
    """Return the raw number of a value given by name or by number."""
    numbers = {name: number for number, name in signal.choices.items()}
    if isinstance(choice, str) and not re.fullmatch(r"-?\d+", choice):
        return find(choice, numbers, f"{signal.name} has no value")
    lowest = -(signal.mask + 1) // 2 if signal.kind == "signed" else 0
    if not lowest <= int(choice) <= signal.mask:
        raise EntryError(f"{choice} doesn't fit the {signal.bits} bits of {signal.name}")
    return int(choice)


def _table(ours: Field, theirs: Field, entry: SignalEntry) -> dict[int, int]:
    values: Mapping[str, Choice | list[Choice]] | None = entry.values
    if values is None:
        their_names = {name.casefold() for name in theirs.choices.values()}
        if all(name.casefold() in their_names for name in ours.choices.values()):
            values = {name: name for name in ours.choices.values()}
        elif ours.bits == 1 and theirs.bits == 1:
            return {}
        elif not theirs.choices:
            values = {name: number for number, name in ours.choices.items() if number >= 0}
        else:
            raise EntryError(
                f"the value tables differ; give values = {{ ours = theirs, ... }} from "
                f"{', '.join(ours.choices.values())} to {', '.join(theirs.choices.values())}"
            )
    table: dict[int, int] = {}
    for name, meant in values.items():
        number = _number(ours, name)
        for choice in meant if isinstance(meant, list) else [meant]:
            if table.setdefault(_number(theirs, choice) & theirs.mask, number) != number:
                raise EntryError(f"{choice!r} stands for two values; give it one meaning")
    return table


def _invalid(ours: Field, theirs: Field, given: list[Choice] | None) -> frozenset[int]:
    """Return the raw values that mean "no reading", which must never pass for a full pedal."""
    if given is not None:
        return frozenset(_number(theirs, choice) & theirs.mask for choice in given)
    found = {raw & theirs.mask for raw, name in theirs.choices.items() if _NO_READING.search(name)}
    if theirs.kind == "unsigned" and theirs.stated_range and theirs.scale > 0:
        highest = (theirs.mask - 0.5) * theirs.scale + theirs.offset
        if highest > theirs.stated_range[1]:
            found.add(theirs.mask)
    return frozenset(found if ours.bits > 1 or theirs.bits > 1 else ())


def _counter(message: Message, entry: CounterEntry) -> Counter:
    signal = _signal(message, entry.signal)
    last = signal.mask if entry.last is None else entry.last
    if not entry.first < last <= signal.mask or signal.bits > 32:
        raise EntryError(f"{signal.name} can't count from {entry.first} to {last}")
    return Counter(signal, entry.first, last)


def _checksum(message: Message, entry: ChecksumEntry, counter: Counter | None) -> Checksum:
    signal = _signal(message, entry.signal)
    _check_scheme(signal, entry)
    given = entry.model_dump(include={"start", "final_xor", "polynomial"}, exclude_none=True)
    for key, value in given.items():
        if value > signal.mask:
            raise EntryError(
                f"{key} {value:#x} doesn't fit the {signal.bits} bits of {signal.name}"
            )
    if entry.data_ids and (counter is None or len(entry.data_ids) != counter.last + 1):
        raise EntryError("data_ids needs a counter, and one data ID for each count from 0")
    standard = Checksum.standard(signal, entry.scheme, *_data_ids(message, signal, entry))
    return replace(standard, piece_bits=_PIECE_BITS.get(entry.over or ""), **given)


def _check_scheme(signal: Field, entry: ChecksumEntry) -> None:
    scheme = entry.scheme
    if not can_be_checksum(signal):
        raise EntryError(f"{signal.name} must fill one nibble, byte or two bytes to be a checksum")
    bits = CRCS[scheme][0] if scheme in CRCS else 4 if scheme == "j1939" else signal.bits
    if bits != signal.bits:
        raise EntryError(f"{scheme} has {bits} bits, but {signal.name} has {signal.bits}")
    if (scheme == "crc") != bool(entry.polynomial):
        raise EntryError('scheme = "crc" needs a polynomial, and no other scheme takes one')
    if entry.over and scheme not in ("xor", "sum", "negative_sum"):
        raise EntryError(f"{scheme} takes no over; only xor and the sums do")
    if entry.over == "words" and bits != 16:
        raise EntryError('over = "words" needs a checksum of 16 bits')


def _data_ids(message: Message, signal: Field, entry: ChecksumEntry) -> tuple[bytes, list[bytes]]:
    """Return what a checksum covers before the frame, and the choices for what comes after it."""
    if entry.data_id is not None and entry.data_ids:
        raise EntryError("give data_id or data_ids, not both")
    if entry.scheme == "j1939":
        return (message.key & ~EXTENDED).to_bytes(4, "little"), []
    if entry.data_id is None:
        if entry.scheme.startswith("e2e_"):
            raise EntryError(f"{entry.scheme} needs a data_id")
        return b"", [bytes([data_id]) for data_id in entry.data_ids or ()]
    if entry.scheme == "crc8_autosar":
        if entry.data_id > 0xFF:
            raise EntryError("the data_id of crc8_autosar is one byte, 0 to 255")
        return b"", [bytes([entry.data_id])]
    both = entry.data_id.to_bytes(2, "little")
    return (b"", [both]) if signal.bits == 16 else (both, [])

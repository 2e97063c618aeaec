"""Loads a user's DBC, KCD, SYM or ARXML file, with the flaws that production files have."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shiftbench.dbc.drafts import MessageDraft, Note, SignalDraft, finish
from shiftbench.dbc.fields import EXTENDED, Message
from shiftbench.dbc.parsing import parse_dbc
from shiftbench.errors import InputError
from shiftbench.files.text import MEGABYTE, StrPath, decode, encoding_notes, read_bytes

if TYPE_CHECKING:
    from cantools.database import can

MAX_DBC_BYTES = 20 * MEGABYTE
MAX_ARXML_BYTES = 200 * MEGABYTE
_OTHER_FORMATS = {
    "kcd": re.compile(r"(?s)\s*<.*<?NetworkDefinition"),
    "arxml": re.compile(r"(?s)\s*<.*<?AUTOSAR"),
    "sym": re.compile(r"(?s)(?:.*\n)?\s*FormatVersion\s*="),
}


def load_dbc(path: StrPath, notes: list[str] | None = None) -> dict[str, Message]:
    """Return the messages by name, and add to `notes` what was passed over or mended."""
    is_arxml = Path(path).suffix.lower() == ".arxml"
    data = read_bytes(path, MAX_ARXML_BYTES if is_arxml else MAX_DBC_BYTES)
    text = decode(data, path).replace("\xa0", " ")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    said = [(0, note) for note in encoding_notes(data)]

    def note(line: int, message: str) -> None:
        said.append((line, message))

    kind = next((kind for kind, mark in _OTHER_FORMATS.items() if mark.match(text[:4000])), None)
    messages = finish(_parse_other(text, kind, path, note) if kind else parse_dbc(text, note), note)
    said.sort(key=lambda entry: entry[0])
    if not messages:
        flaws = [f"line {line}: {message}" for line, message in said if "over: BO_" in message]
        reason = flaws[0] if flaws else "give the DBC, KCD, SYM or ARXML file of the bus"
        raise InputError(f"{path}: holds no messages{'' if kind else ' (BO_ lines)'}; {reason}")
    if notes is not None:
        name = Path(path).name
        notes += [
            f"{name}, line {line}: {what}" if line else f"{name}: {what}" for line, what in said
        ]
    return messages


def _parse_other(text: str, kind: str, path: StrPath, note: Note) -> list[MessageDraft]:
    import cantools  # Slow to import, and most files are DBCs.

    if kind == "sym":
        # cantools accepts version 6.0 alone, which only added to 5.0.
        text = re.sub(r"FormatVersion\s*=\s*5\.0", "FormatVersion=6.0", text, count=1)
    try:
        with _quiet("cantools"):
            database = cantools.database.load_string(text.lstrip(" "), kind, strict=False)
    except Exception as error:  # It fails on a flawed file with any kind of error.
        raise InputError(
            f"{path}: not a valid {kind.upper()} file: {str(error)[:200]}; mend it, or export a DBC"
        ) from None
    assert isinstance(database, cantools.database.can.Database)
    for message in database.messages:
        if message.contained_messages:
            note(0, f"{message.name} is a container; the messages in it are not decoded")
    return [_draft(message) for message in database.messages]


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _draft(message: "can.Message") -> MessageDraft:
    signals = [
        SignalDraft(
            *(signal.name, signal.start, signal.length, signal.byte_order == "little_endian"),
            *(signal.is_signed, float(signal.scale), float(signal.offset), signal.unit or ""),
            *(signal.minimum or 0, signal.maximum or 0),
            is_float=signal.is_float,
            raw_initial=float(signal.raw_initial or 0),
            choices={raw: str(name) for raw, name in (signal.choices or {}).items()},
            pages=tuple(signal.multiplexer_ids or ()),
        )
        for signal in message.signals
    ]
    by_name = {signal.name: signal for signal in signals}
    for draft, signal in zip(signals, message.signals, strict=True):
        draft.selector = by_name.get(signal.multiplexer_signal or "")
    return MessageDraft(
        name=message.name,
        key=message.frame_id | (EXTENDED if message.is_extended_frame else 0),
        length=message.length,
        senders=list(message.senders),
        cycle_ms=message.cycle_time,
        j1939=message.protocol == "j1939",
        signals=signals,
    )

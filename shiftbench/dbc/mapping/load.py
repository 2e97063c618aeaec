"""Reads a mapping file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from shiftbench.dbc.fields import Message
from shiftbench.dbc.mapping import resolve
from shiftbench.dbc.mapping.binding import Binding, BusMapping
from shiftbench.dbc.mapping.databases import load_dbcs
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.dbc.mapping.protection import Protection
from shiftbench.dbc.mapping.resolve import EntryError
from shiftbench.dbc.mapping.schema import FORMAT, MappingFile, MessageEntry, Side, SignalEntry
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath
from shiftbench.files.toml import Document, read_toml

EXAMPLE = Path(__file__).parents[1] / "example" / "rig.toml"
_MAX_PROBLEMS = 20


def read_mapping(path: StrPath) -> tuple[Document, MappingFile]:
    """Read a mapping's keys, without looking at any DBC. `example` is the built-in one."""
    file = EXAMPLE if str(path) == "example" and not Path(path).is_file() else Path(path)
    document = read_toml(file)
    return document, document.validate(MappingFile, newest_format=FORMAT)


def load_mapping(path: StrPath, dbc: StrPath | list[str] | None = None) -> BusMapping:
    """Read a mapping to DBCs. `dbc` replaces those that it names."""
    document, entries = read_mapping(path)
    if dbc:
        files = [("", Path(one)) for one in (dbc if isinstance(dbc, list) else [dbc])]
    else:
        files = _named_dbcs(document, entries)
    if entries.time is not None:
        raise document.error(["time"], "only a decoded log has a time column; remove time or dbc")
    notes: list[str] = []
    reader = _Reader(document, *load_dbcs(files, notes))
    for name, message in entries.messages.items():
        with reader.entry("messages", name):
            reader.add_message(name, message)
    for name, signal in entries.signals.items():
        with reader.entry("signals", name):
            reader.add_signal(name, signal)
    for name, message in entries.messages.items():
        with reader.entry("messages", name):
            reader.check_sent(name, message)
    return replace(reader.finish(), notes=notes)


def _named_dbcs(document: Document, entries: MappingFile) -> list[tuple[str, Path]]:
    folder = Path(document.source).parent
    files = [(bus, folder / path.replace("\\", "/")) for bus, path in entries.dbc_files()]
    if not files:
        raise document.error(
            ["dbc"], 'missing; add dbc = "FILE". Only a mapping for decoded logs goes without'
        )
    for _, file in files:
        if not file.is_file():
            raise document.error(["dbc"], f"no such file: {file}; give its path from the mapping")
    return files


class _Reader:
    """Gathers a mapping entry by entry, and every problem on the way."""

    def __init__(
        self, document: Document, messages: dict[str, Message], buses: dict[str, str]
    ) -> None:
        self._buses = buses
        self._fixed: dict[str, dict[str, float]] = {}
        self._document = document
        self._messages = messages
        self._protections: dict[str, Protection] = {}
        self._bindings: dict[str, Binding] = {}
        self._constants: dict[str, float] = {}
        self._senders: dict[str, Side] = {}
        self._blanks: dict[str, bytes] = {}
        self._problems: list[str] = []

    @contextmanager
    def entry(self, *key: str) -> Iterator[None]:
        try:
            yield
        except EntryError as problem:
            self._problems.append(str(self._document.error(key, str(problem))))

    def add_message(self, name: str, entry: MessageEntry) -> None:
        message = resolve.find(name, self._messages, "the DBC has no message")
        if message.name in self._protections:
            raise EntryError("given twice, in different letter case")
        self._messages[message.name] = replace(message, cycle_ms=entry.cycle_ms or message.cycle_ms)
        self._protections[message.name] = resolve.protection(message, entry)
        self._fixed[message.name] = resolve.constants(message, entry.constants)
        self._blanks[message.name] = resolve.blank_frame(message, self._fixed[message.name])
        if entry.sender:
            self._senders[message.name] = entry.sender

    def add_signal(self, name: str, entry: SignalEntry) -> None:
        own = resolve.find(name, own_mapping().bindings, "shiftbench has no signal")
        name = own.ours.name
        if name in self._bindings or name in self._constants:
            raise EntryError("given twice, in different letter case")
        if entry.constant is not None:
            self._constants[name] = resolve.constant(own.ours, entry.constant)
            return
        binding = resolve.binding(own.ours, entry, self._messages)
        message = self._messages[binding.message]
        if binding.theirs.name in self._protections.get(message.name, Protection()).signals:
            raise EntryError(f"{binding.theirs.name} is the counter or checksum of {message.name}")
        self._bindings[name] = binding
        self._use(message, own_mapping().senders[own.message])
        if reference := binding.reference:
            source = reference.source
            self._use(self._messages[source.message], "plant")
            stated = self._fixed.get(source.message, {}).get(source.theirs.name, math.nan)
            reference.hear(stated * source.conversion.factor)

    def _use(self, message: Message, sender: Side) -> None:
        self._senders.setdefault(message.name, sender)
        self._blanks.setdefault(message.name, resolve.blank_frame(message, {}))

    def check_sent(self, name: str, entry: MessageEntry) -> None:
        if entry.constants and not self._problems:
            message = resolve.find(name, self._messages, "the DBC has no message")
            if message.name not in self._senders:
                raise EntryError('holds only constants; say who sends it: sender = "plant"')

    def finish(self) -> BusMapping:
        if self._problems:
            raise InputError("\n".join(self._problems[:_MAX_PROBLEMS]))
        return BusMapping(
            self._document.source,
            self._messages,
            self._protections,
            self._bindings,
            self._constants,
            self._senders,
            self._blanks,
            self._fixed,
            self._buses,
        )

"""Binds an FMU's variables to the project's signals: as a mapping says, and otherwise by name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from shiftbench.dbc.fields import Field, Message
from shiftbench.dbc.mapping.own import own_mapping, required_signals
from shiftbench.dbc.mapping.resolve import EntryError, constant, find
from shiftbench.errors import InputError
from shiftbench.files.toml import Document
from shiftbench.firmware_gen.fmu.ports import COUNTER, FRAMES, RESET
from shiftbench.hil.car import Car
from shiftbench.hil.external.description import Description, Variable
from shiftbench.hil.external.host.wiring import Link, Port, Slot, Wiring
from shiftbench.hil.external.mapping import (
    ControllerMapping,
    Entry,
    has_no_unit,
    parameter_value,
    port,
)
from shiftbench.hil.rig.signals import TICK_S

# A gearbox can be shifted without these, if less well.
_DISPENSABLE = {"dct": ("TorqueMode", "TorqueRequest"), "ev": ("SpeedRequest",)}
# A longer step in a description is only a hint for plots.
_LONGEST_STEP_S = 0.1
_MOST_LISTED = 30


def bind(
    fmu: Description, source: str, mapping: Document | None, car: Car
) -> tuple[Wiring, list[str]]:
    """Return the wiring, and notes on what is left unbound. Every problem is raised at once."""
    binder = _Binder(fmu, source, mapping or Document(source, {}))
    own = own_mapping()
    inputs = [binder.link(message, "input") for message in own.sent_by("plant")]
    outputs = [binder.link(message, "output") for message in own.sent_by("controller")]
    reset = binder.slot(RESET, "input")
    held = binder.parameters()
    notes = binder.finish(car)
    wiring = Wiring(
        fmu.version,
        fmu.identifier,
        fmu.token,
        *_timing(fmu.fixed_step_s),
        inputs=tuple(link for link in inputs if link.ports or link.frames or link.counter),
        outputs=tuple(link for link in outputs if link.ports or link.blank),
        reset=reset,
        parameters={v.slot: value for v, value in held if v.causality == "parameter"},
        held_inputs={v.slot: value for v, value in held if v.causality == "input"},
    )
    if not any(link.frames or link.counter for link in inputs):
        notes.append(f"it has no input such as PowerUnit{FRAMES}, so it can't notice lost frames")
    if wiring.every > 1:
        notes.append(f"it is stepped every {wiring.step_s:g} s, which is its fixed step")
    return wiring, notes


def flattened(table: Mapping[str, Any], head: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value by its whole name: TOML makes tables of dots, and a list is an array."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{head}{key}.")
        elif isinstance(value, list):
            yield from ((f"{head}{key}[{i}]", each) for i, each in enumerate(value, 1))
        else:
            yield head + key, value


def _timing(fixed_s: float | None) -> tuple[float, int, int]:
    if fixed_s and fixed_s <= _LONGEST_STEP_S:
        ratio = max(fixed_s, TICK_S) / min(fixed_s, TICK_S)
        if abs(ratio - round(ratio)) < 1e-6:
            return (fixed_s, 1, round(ratio)) if fixed_s > TICK_S else (fixed_s, round(ratio), 1)
    return TICK_S, 1, 1


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


class _Binder:
    def __init__(self, fmu: Description, source: str, document: Document) -> None:
        self._fmu, self._source, self._document = fmu, source, document
        self._file = document.validate(ControllerMapping)
        self._problems: list[str] = []
        self._bound: set[str] = set()
        self._used: set[str] = set()
        self._unitless: list[str] = []
        own = own_mapping()
        extras = [name + suffix for name in own.messages for suffix in (FRAMES, COUNTER)]
        known = {name: name for name in (*own.bindings, *extras, RESET)}
        # Each entry, with its key as the file spells it, by the name of our signal.
        self._entries: dict[str, tuple[str, Entry]] = {}
        for key, entry in self._file.signals.items():
            with self._entry("signals", key):
                name = find(key, known, "shiftbench has no signal")
                if self._entries.setdefault(name, (key, entry))[0] != key:
                    raise EntryError("given twice, in different letter case")
        # What the file names is not bound by its name as well.
        self._claimed = {(entry.variable or "").casefold() for entry in self._file.signals.values()}
        self._claimed |= {name.casefold() for name, _ in flattened(self._file.parameters)}

    def link(self, message: Message, causality: str) -> Link:
        guard = own_mapping().protections[message.name]
        ports: list[Port] = []
        blank = bytearray(message.length)
        for ours in message.fields.values():
            if ours.name not in guard.signals:
                ports += self._ports(ours, causality, blank)
        frames = self.slot(message.name + FRAMES, causality)
        counter = self.slot(message.name + COUNTER, causality)
        cycle_ticks = max(round((message.cycle_ms or 0) / 1000 / TICK_S), 1)
        bits = int.from_bytes(blank, "little")
        protected = guard.counter is not None
        return Link(message.key, protected, cycle_ticks, tuple(ports), frames, counter, bits)

    def slot(self, name: str, causality: str) -> Slot | None:
        key, entry = self._entries.get(name, (name, None))
        with self._entry("signals", key):
            if entry and entry.model_fields_set != {"variable"}:
                raise EntryError("give only the name of a variable")
            variable = self._variable(name, "", causality, entry)
            return variable.slot if variable else None
        return None

    def parameters(self) -> list[tuple[Variable, float]]:
        settable, held = self._fmu.named("parameter", "input"), []
        for name, value in flattened(self._file.parameters):
            with self._entry("parameters", name):
                variable = find(name, settable, "the FMU has no parameter or input")
                self._use(variable)
                held.append((variable, parameter_value(variable, value)))
        return held

    def finish(self, car: Car) -> list[str]:
        own = own_mapping()
        sent = [n for n, b in own.bindings.items() if own.senders[b.message] == "controller"]
        wanted = [n for n in required_signals(car.kind, car.parameters.fork_count) if n in sent]
        wanted += ["BrakeRequest", "ParkRequest"]
        optional = (*_DISPENSABLE[car.kind], "BrakeRequest", "ParkRequest")
        absent = [name for name in wanted if name not in self._bound | {*self._entries}]
        spare = {
            c: [n for n in self._fmu.named(c) if n not in self._used] for c in ("input", "output")
        }
        if any(name not in optional for name in absent):
            needed = [name for name in absent if name not in optional]
            others = f". Its unbound outputs are {_listed(spare['output'])}" * bool(spare["output"])
            unfed = f". Its unbound inputs are {_listed(spare['input'])}" * bool(spare["input"])
            self._problems.append(
                f"{self._source}: has no output for {', '.join(needed)}, which {car.name} needs; "
                f"name its variables so, or bind them in a --controller-mapping{others}{unfed}"
            )
        if self._problems:
            raise InputError("\n".join(self._problems[:_MOST_LISTED]))
        notes = {
            "no signal feeds these inputs, which keep their start values": spare["input"],
            "it has no output for these commands, which stay 0": absent,
            "these outputs are not used": spare["output"],
            "these have no unit, and are taken to have ours": self._unitless,
        }
        return [f"{text}: {_listed(names)}" for text, names in notes.items() if names]

    def _ports(self, ours: Field, causality: str, blank: bytearray) -> list[Port]:
        key, entry = self._entries.get(ours.name, (ours.name, None))
        with self._entry("signals", key):
            if entry and entry.constant is not None:
                if causality == "input":
                    raise EntryError("the plant sends this; hold an input under [parameters]")
                ours.put(blank, constant(ours, entry.constant))
            elif variable := self._variable(ours.name, ours.unit, causality, entry):
                entry = entry or Entry(variable=variable.slot.name)
                if has_no_unit(ours, variable, entry):
                    self._unitless.append(f"{variable.slot.name} ({ours.unit})")
                return [port(ours, variable, entry)]
        return []

    def _variable(
        self, name: str, unit: str, causality: str, entry: Entry | None
    ) -> Variable | None:
        variables = self._fmu.named(causality)
        if entry:
            found = [find(entry.variable or "", variables, f"the FMU has no {causality}")]
        else:
            suffix = {"%": "pct", "degC": "c"}.get(unit, unit)
            spellings = (_plain(name), _plain(name + suffix))
            found = [
                variable
                for whole, variable in variables.items()
                if _plain(whole.rpartition(".")[2]) in spellings
                and whole.casefold() not in self._claimed
            ]
            found = [variable for variable in found if variable.slot.name == name] or found
        self._bound |= {name} if found else set()
        if len(found) > 1:
            names = " and ".join(variable.slot.name for variable in found)
            raise EntryError(f"{names} both fit; name one in a --controller-mapping")
        return self._use(found[0]) if found else None

    def _use(self, variable: Variable) -> Variable:
        if variable.causality != "output" and variable.slot.name in self._used:
            raise EntryError(f"{variable.slot.name} is set twice; keep one")
        self._used.add(variable.slot.name)
        return variable

    @contextmanager
    def _entry(self, *key: str) -> Iterator[None]:
        try:
            yield
        except EntryError as problem:
            self._problems.append(str(self._document.error(key, str(problem))))

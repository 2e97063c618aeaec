"""Stands between a node that speaks the project's DBC and a bus that speaks another."""

import math
from collections.abc import Sequence
from functools import partial

from shiftbench.dbc.fields import Field, Message
from shiftbench.dbc.mapping.binding import Binding, BusMapping, is_enumeration
from shiftbench.dbc.mapping.gateway import TICK_MS, Gateway, Link, Packet, Receiver, Sender
from shiftbench.dbc.mapping.own import DEFAULTS, Kind, own_mapping, required_signals
from shiftbench.dbc.mapping.pages import blank_pages, page_count
from shiftbench.dbc.mapping.protection import Protection
from shiftbench.dbc.mapping.schema import PEER, Side
from shiftbench.errors import InputError


class Translator:
    """Translates for the node on one `side`. Call each direction once every 10 ms tick.

    A foreign frame that is lost, short, wrongly summed, repeated or without a valid reading reaches
    the node as a lost frame.
    """

    def __init__(self, mapping: BusMapping, side: Side, kind: Kind, forks: int) -> None:
        self._mapping, self._own, self._peer = mapping, own_mapping(), PEER[side]
        self._side = side
        self._incoming, self._outgoing = mapping.sent_by(self._peer), mapping.sent_by(side)
        if problems := self._problems(required_signals(kind, forks)):
            raise InputError("\n".join(f"{mapping.source}: {problem}" for problem in problems))
        # The signals that the node reads, and that are neither bound nor constant.
        self.unmapped = [
            name
            for name, binding in self._own.bindings.items()
            if self._own.senders[binding.message] == self._peer
            and name not in {*mapping.bindings, *mapping.constants}
        ]
        self.notes = self._notes()
        self._inbound = self._towards_node(self._own.sent_by(self._peer))
        self._outbound = self._towards_bus(self._own.sent_by(side))

    def inbound(self, packets: Sequence[Packet]) -> list[Packet]:
        """Take this tick's frames from the bus, and return those for the node."""
        return self._inbound.step(packets)

    def outbound(self, packets: Sequence[Packet]) -> list[Packet]:
        """Take this tick's frames from the node, and return those for the bus."""
        return self._outbound.step(packets)

    def _bound_in(self, message: Message) -> list[Binding]:
        return [b for b in self._mapping.bindings.values() if b.message == message.name]

    def _problems(self, required: list[str]) -> list[str]:
        mapping, problems = self._mapping, []
        if missing := [n for n in required if n not in {*mapping.bindings, *mapping.constants}]:
            problems.append(
                f"required signals are not mapped: {', '.join(missing)}; under [signals], give "
                f'each one as {missing[0]} = "Message.Signal" or {missing[0]} = {{ constant = 0 }}'
            )
        for name, binding in mapping.bindings.items():
            side = self._own.senders[self._own.bindings[name].message]
            if side != mapping.senders[binding.message]:
                problems.append(
                    f"signals.{name}: comes from the {side}, but the other side sends "
                    f"{binding.message}; on a bench, a message has one sender"
                )
        problems += self._reference_problems() + _shared_keys([*self._incoming, *self._outgoing])
        referred = {reference.source.message for reference in mapping.references}
        read = [m for m in self._incoming if self._bound_in(m) or m.name in referred]
        if not read and not missing:
            problems.append(
                f"every signal of the {self._peer} is a constant, so it could never be heard; "
                "bind at least one"
            )
        if untimed := [m.name for m in (*self._outgoing, *read) if not m.cycle_ms]:
            problems.append(
                f"the DBC gives no cycle time for {', '.join(untimed)}; "
                f"give each one a cycle_ms, as under [messages.{untimed[0]}]"
            )
        for message in self._outgoing:
            problems += _unsendable(self._bound_in(message))
        return problems

    def _reference_problems(self) -> list[str]:
        problems = []
        for reference in self._mapping.references:
            message, signal = reference.source.message, reference.source.theirs.name
            if self._mapping.senders[message] != "plant":
                problems.append(f"the reference {signal} must come from the plant")
            elif self._side == "plant" and math.isnan(reference.value):
                problems.append(
                    f"the plant sends the reference {signal}; give its value under "
                    f"[messages.{message}], as in constants = {{ {signal} = 350 }}"
                )
        return list(dict.fromkeys(problems))

    def _notes(self) -> list[str]:
        fixed = ", ".join(f"{name} = {DEFAULTS.get(name, 0)}" for name in self.unmapped)
        notes = [f"not mapped, so held at a default: {fixed}"] if fixed else []
        if flaws := self._mapping.notes:
            notes.append(flaws[0] + (f" (and {len(flaws) - 1} more)" if flaws[1:] else ""))
        for message in self._outgoing:
            if (message.cycle_ms or TICK_MS) < TICK_MS:
                notes.append(f"{message.name} is sent every {TICK_MS} ms, the fastest possible")
        return notes

    def _towards_node(self, heard: list[Message]) -> Gateway:
        receivers = {m.name: Receiver(m, self._protection(m)) for m in self._incoming}
        for reference in self._mapping.references if self._side == "controller" else ():
            receivers[reference.source.message].references.append(reference)
        senders = []
        for message in heard:
            blank, links = bytearray(message.length), []
            for name, signal in message.fields.items():
                if binding := self._mapping.bindings.get(name):
                    receiver = receivers[binding.message]
                    hold = _hold_ticks(receiver.message, binding.theirs)
                    links.append(
                        Link(binding.theirs, signal, binding.read, partial(_put, signal), hold)
                    )
                    receiver.links.append(links[-1])
                else:
                    _put(signal, blank, self._mapping.constants.get(name, DEFAULTS.get(name, 0)))
            senders.append(
                Sender(message, self._own.protections[message.name], [bytes(blank)], links)
            )
        return Gateway(receivers.values(), senders, to_node=True)

    def _towards_bus(self, said: list[Message]) -> Gateway:
        receivers = {m.name: Receiver(m, self._own.protections[m.name]) for m in said}
        senders = []
        for message in self._outgoing:
            bindings, protection, links = self._bound_in(message), self._protection(message), []
            for binding in bindings:
                ours = binding.ours
                receiver = receivers[self._own.bindings[ours.name].message]
                hold = _hold_ticks(receiver.message, ours)
                links.append(Link(ours, binding.theirs, ours.value, binding.write, hold))
                receiver.links.append(links[-1])
            blanks = blank_pages(
                message,
                self._mapping.blanks[message.name],
                [binding.theirs for binding in bindings],
                self._mapping.fixed.get(message.name, {}),
                protection.counter,
            )
            references = [binding.reference for binding in bindings if binding.reference]
            senders.append(Sender(message, protection, blanks, links, references))
        return Gateway(receivers.values(), senders, to_node=False)

    def _protection(self, message: Message) -> Protection:
        return self._mapping.protections.get(message.name, Protection())


def _put(signal: Field, data: bytearray, value: float) -> None:
    low, high = signal.limits
    signal.put(data, min(max(value, low), high))


def _hold_ticks(message: Message, signal: Field) -> int:
    """Return how long a value stays fresh: one cycle and a half, which allows for jitter."""
    cycle_ms = (message.cycle_ms or TICK_MS) * (page_count(message) if signal.selector else 1)
    ticks = math.ceil(cycle_ms / TICK_MS)
    return ticks + ticks // 2


def _shared_keys(messages: list[Message]) -> list[str]:
    first: dict[int, str] = {}
    return [
        f"{first[m.key]} and {m.name} have the same identifier, so they can't share a bus"
        for m in messages
        if first.setdefault(m.key, m.name) != m.name
    ]


def _unsendable(bindings: list[Binding]) -> list[str]:
    problems = []
    writers: dict[str, str] = {}
    for binding in bindings:
        name, theirs = binding.ours.name, binding.theirs.name
        if writers.setdefault(theirs, name) != name:
            problems.append(f"{writers[theirs]} and {name} would both be sent as {theirs}")
        lacking = [text for n, text in binding.ours.choices.items() if n not in binding.sent_as]
        if lacking and binding.table and is_enumeration(binding.ours):
            problems.append(f"signals.{name}: values lacks {', '.join(lacking)}, which may be sent")
    return problems

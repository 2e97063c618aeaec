"""One direction of a translator: receives frames of one DBC and sends those of another."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from shiftbench.dbc.fields import Field, Message
from shiftbench.dbc.mapping.binding import Reference
from shiftbench.dbc.mapping.protection import Protection

TICK_MS = 10
Packet = tuple[int, bytes]


class Verdict(Enum):
    """What the last frame that should have carried a signal was like."""

    GOOD = auto()
    BAD_CHECKSUM = auto()
    STUCK_COUNTER = auto()
    UNUSABLE = auto()  # Too short, or its value means "not available".


@dataclass(slots=True)
class Link:
    """Carries one signal across, and remembers how good and how old its value is."""

    source: Field
    target: Field
    read: Callable[[bytes], float]
    write: Callable[[bytearray, float], None]
    hold_ticks: int
    value: float = math.nan
    verdict: Verdict = Verdict.UNUSABLE
    tick: int = -1_000_000


@dataclass(slots=True)
class Receiver:
    """Judges the frames of one message and updates the signals that it carries."""

    message: Message
    protection: Protection
    links: list[Link] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)
    count: int | None = None

    def receive(self, data: bytes, tick: int) -> Verdict:
        """Return whether the frame is whole and new, whatever its signals say."""
        data = data[: self.message.length]
        verdict = self._judge(data)
        for reference in self.references if verdict is Verdict.GOOD else ():
            if reference.source.theirs.is_present(data):
                reference.hear(reference.source.read(data))
        for link in self.links:
            if verdict is Verdict.GOOD and not link.source.is_present(data):
                continue
            link.verdict, link.tick = verdict, tick
            if verdict is Verdict.GOOD:
                link.value = link.read(data)
                if not math.isfinite(link.value):
                    link.verdict = Verdict.UNUSABLE
        return verdict

    def _judge(self, data: bytes) -> Verdict:
        if len(data) < self.message.length:
            return Verdict.UNUSABLE
        counter, count = self.protection.counter, self.protection.count_in(data)
        if count is None:
            return Verdict.BAD_CHECKSUM
        if counter is None:
            return Verdict.GOOD
        if not counter.first <= count <= counter.last:
            return Verdict.STUCK_COUNTER
        # Following even a refused count lets a sender that restarted be heard one frame later.
        step = 1 if self.count is None else (count - self.count) % counter.period
        self.count = count
        return Verdict.GOOD if 0 < step <= counter.period // 2 else Verdict.STUCK_COUNTER


@dataclass(slots=True)
class Sender:
    """Builds the frames of one message at its cycle time, while all its signals are fresh."""

    message: Message
    protection: Protection
    # The frame before any link is written. A multiplexed message has one for each page.
    blanks: Sequence[bytes]
    links: list[Link] = field(default_factory=list)
    # Nothing is sent until these have been heard.
    references: list[Reference] = field(default_factory=list)
    due_ms: float = -math.inf
    sent: int = -1

    def send(self, tick: int, to_node: bool) -> bytes | None:
        """Return this tick's frame, if there is one.

        A node gets news at once, and nothing that stems from a bad frame. The bus gets frames only
        on time, and a bad frame stays bad in the same way, so that injected faults reach it.
        """
        now_ms = tick * TICK_MS
        if now_ms < self.due_ms and not (to_node and any(k.tick == tick for k in self.links)):
            return None
        if any(tick - k.tick >= k.hold_ticks or math.isnan(k.value) for k in self.links):
            return None
        if any(math.isnan(reference.value) for reference in self.references):
            return None
        faults = {link.verdict for link in self.links} - {Verdict.GOOD}
        if faults and (to_node or not faults <= self._faults_it_can_show()):
            return None
        cycle_ms = self.message.cycle_ms or TICK_MS
        on_time = 0 <= now_ms - self.due_ms < TICK_MS
        self.due_ms = (self.due_ms if on_time else now_ms) + cycle_ms
        return self._frame(faults)

    def _faults_it_can_show(self) -> set[Verdict]:
        faults = {Verdict.BAD_CHECKSUM} if self.protection.checksum else set()
        return faults | {Verdict.STUCK_COUNTER} if self.protection.counter else faults

    def _frame(self, faults: set[Verdict]) -> bytes:
        self.sent += Verdict.STUCK_COUNTER not in faults
        blank = self.blanks[self.sent % len(self.blanks)]
        data = bytearray(blank)
        for link in self.links:
            if link.target.is_present(blank):
                link.write(data, link.value)
        counter, checksum = self.protection.counter, self.protection.checksum
        count = 0
        if counter:
            count = counter.first + self.sent % counter.period
            counter.field.put_raw(data, count)
        if checksum:
            spoilt = checksum.field.mask if Verdict.BAD_CHECKSUM in faults else 0
            checksum.field.put_raw(data, checksum.of(data, count) ^ spoilt)
        return bytes(data)


class Gateway:
    """Turns each tick's frames into frames of the other DBC."""

    def __init__(
        self, receivers: Iterable[Receiver], senders: Iterable[Sender], to_node: bool
    ) -> None:
        self._receivers = {receiver.message.key: receiver for receiver in receivers}
        self._senders = sorted(senders, key=lambda sender: sender.message.key)
        self._links = [link for sender in self._senders for link in sender.links]
        self._to_node = to_node
        self._tick = 0

    def step(self, packets: Sequence[Packet]) -> list[Packet]:
        tick = self._tick = self._tick + 1
        for key, data in packets:
            if key in self._receivers:
                self._receivers[key].receive(data, tick)
        # Messages of constants alone must not make a silent side look alive.
        if not any(tick - link.tick < link.hold_ticks for link in self._links):
            return []
        frames = (
            (sender.message.key, sender.send(tick, self._to_node)) for sender in self._senders
        )
        return [(key, data) for key, data in frames if data is not None]

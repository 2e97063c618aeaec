"""Works out from a recording when the controller stepped, and which inputs each step had."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from shiftbench.dbc.mapping.protection import Counter
from shiftbench.hil.nodes import Packet
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.logs.frames import Recorded

# Frames from the controller that are this close belong to one step.
_BURST_S = 0.0049
# After this long without them, its counters can no longer tell how often it stepped.
_LONGEST_STALL_S = 0.15
# Of a silence on the whole bus, only this much is replayed.
_LONGEST_SILENCE_S = 10.0


@dataclass
class Step:
    """One step of the recorded controller."""

    time_s: float
    inputs: list[Packet] = field(default_factory=list)
    outputs: dict[int, bytes] = field(default_factory=dict)


class Stepper:
    """Each burst of outputs marks a step. Where they are missing, steps follow the clock.

    `counters` belong to the outputs that every step sends. They tell a controller that was held
    up, and took no step, from one whose frames were lost.
    """

    def __init__(
        self, inputs: Collection[int], outputs: Collection[int], counters: Mapping[int, Counter]
    ) -> None:
        self._inputs, self._outputs, self._counters = inputs, outputs, counters
        self._waiting: deque[tuple[float, Packet]] = deque()
        self._counts: dict[int, int] | None = None  # None before the first step.
        self._burst: Step | None = None
        self._burst_inputs = 0
        self._last_s = 0.0

    def steps(self, frames: Iterable[Recorded]) -> Iterator[Step]:
        """Yield the steps from the first input on."""
        begun = False
        for time_s, _, key, data in frames:
            if self._burst and self._ends_burst(self._burst, time_s, key, data):
                yield from self._close(self._burst)
            if key in self._inputs:
                if not begun:
                    begun, self._last_s = True, time_s - TICK_S / 2
                self._waiting.append((time_s, (key, data)))
                if self._burst is None:
                    yield from self._by_the_clock(time_s - _LONGEST_STALL_S)
            elif begun and key in self._outputs:
                if self._burst is None:
                    self._burst, self._burst_inputs = Step(time_s), len(self._waiting)
                self._burst.outputs[key] = data
        if self._burst:
            yield from self._close(self._burst)

    @staticmethod
    def _ends_burst(burst: Step, time_s: float, key: int, data: bytes) -> bool:
        return time_s - burst.time_s > _BURST_S or burst.outputs.get(key, data) != data

    def _close(self, burst: Step) -> Iterator[Step]:
        later = len(self._waiting) - self._burst_inputs
        if not self._follows_directly(burst):
            yield from self._by_the_clock(burst.time_s - TICK_S / 2)
        burst.inputs = [self._waiting.popleft()[1] for _ in range(len(self._waiting) - later)]
        self._burst, self._last_s = None, burst.time_s
        yield burst

    def _follows_directly(self, burst: Step) -> bool:
        before = self._counts
        self._counts = {
            key: self._counters[key].field.raw(data)
            for key, data in burst.outputs.items()
            if key in self._counters
        }
        return before is None or any(
            (count - before[key]) % self._counters[key].period == 1
            for key, count in self._counts.items()
            if key in before
        )

    def _by_the_clock(self, until_s: float) -> Iterator[Step]:
        self._last_s = max(self._last_s, until_s - _LONGEST_SILENCE_S)
        while self._last_s + TICK_S < until_s:
            self._last_s += TICK_S
            self._counts = {}
            step = Step(self._last_s)
            while self._waiting and self._waiting[0][0] <= self._last_s:
                step.inputs.append(self._waiting.popleft()[1])
            yield step

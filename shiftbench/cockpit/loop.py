"""What the two loops share: taking orders and sending updates, without ever waiting for either."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from shiftbench.cockpit.channel import Answer, Channel, Order
from shiftbench.cockpit.commands import Command
from shiftbench.cockpit.feed import HISTORY_TICKS, Tick
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.car import Car
from shiftbench.hil.nodes import Packet

Mode = Literal["simulation", "bench", "listening"]
# However much is waiting, a tick spends only so long on it.
_ORDERS_A_TURN = 4
_TICKS_A_TURN = 20


class Loop(ABC):
    """If the server falls far behind, the oldest of the ticks that it hasn't taken are dropped."""

    def __init__(self, car: Car, mode: Mode) -> None:
        self.car = car
        self.mode = mode
        self._unsent: deque[Tick] = deque(maxlen=HISTORY_TICKS)
        self._told: Mapping[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, channel: Channel, stop: threading.Event) -> None:
        """Turn until told to stop."""
        channel.end.setblocking(False)
        while not stop.is_set():
            try:
                self._exchange(channel)
            except ConnectionError:
                if not stop.is_set():
                    raise BenchError("the page's server has ended") from None
            self.turn()

    @abstractmethod
    def obey(self, command: Command) -> Any:
        """Carry out a command, or raise an InputError and change nothing."""

    @abstractmethod
    def turn(self) -> None:
        """Run one tick and `_show` it, or wait for about as long."""

    @abstractmethod
    def status(self) -> Mapping[str, Any]:
        """Return what the page shows besides signals and frames. `drive` counts the drives."""

    @abstractmethod
    def close(self) -> None:
        """Release the engine and the bus. A second call does nothing."""

    def _show(self, row: Sequence[float], frames: Sequence[Packet]) -> None:
        self._unsent.append(Tick(row, frames))

    def _exchange(self, channel: Channel) -> None:
        orders = channel.receive(_ORDERS_A_TURN)
        answers = [self._answer(order) for order in orders if time.monotonic() < order.expires_s]
        # The status goes before the answers, so that a page that has one sees what it did.
        if (channel.flush() or answers) and (status := self.status()) != self._told:
            self._told = status
            channel.send(status)
        for answer in answers:
            channel.send(answer)
        for _ in range(min(len(self._unsent), _TICKS_A_TURN)):
            if channel.flush():
                channel.send(self._unsent.popleft())

    def _answer(self, order: Order) -> Answer:
        try:
            return Answer(order.number, self.obey(order.command))
        except InputError as refusal:
            return Answer(order.number, refusal=refusal)

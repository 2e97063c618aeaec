"""The server's end of the channel: it keeps the feed up to date, and passes commands on."""

import itertools
import socket
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from shiftbench.cockpit.channel import Answer, Channel, Order
from shiftbench.cockpit.commands import Command
from shiftbench.cockpit.feed import Feed
from shiftbench.errors import BenchError

PATIENCE_S = 2.0


class Relay:
    """One thread runs `follow`, and any number of others may `ask` and read `feed`."""

    def __init__(self, end: socket.socket) -> None:
        self.feed = Feed()
        self._channel = Channel(end)
        self._sending = threading.Lock()
        self._numbers = itertools.count()
        self._awaited: dict[int, Future[Answer]] = {}

    def follow(self) -> None:
        """Take what the loop sends, until it has ended."""
        with suppress(ConnectionError):
            while True:
                for message in self._channel.receive():
                    if not isinstance(message, Answer):
                        self.feed.take(message)
                    elif awaited := self._awaited.pop(message.number, None):
                        awaited.set_result(message)

    def ask(self, command: Command) -> Any:
        """Return the loop's answer, or raise its refusal. A command that waits too long is void."""
        order = Order(next(self._numbers), time.monotonic() + PATIENCE_S, command)
        awaited = self._awaited[order.number] = Future()
        try:
            with self._sending:
                self._channel.send(order)
            # An order that was taken at the last moment still has to be answered.
            answer: Answer = awaited.result(2 * PATIENCE_S)
        except (TimeoutError, ConnectionError):
            self._awaited.pop(order.number, None)
            raise BenchError("the bench isn't running; the terminal says why") from None
        if answer.refusal:
            raise answer.refusal
        return answer.result

"""Runs the server in a process of its own, which lives as long as the loop's socket is open."""

import multiprocessing
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from shiftbench.cockpit.channel import Channel
from shiftbench.cockpit.relay import Relay
from shiftbench.cockpit.server import Server
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.realtime.stopping import stop_on_signals


@contextmanager
def hosted(outline: dict[str, Any], port: int, browse: bool) -> Iterator[tuple[str, Channel]]:
    """Yield the page's address, and the channel to give to the loop."""
    ours, theirs = socket.socketpair()
    # A forked process would keep the bus open, and the loop's own end of the pair.
    process = multiprocessing.get_context("spawn").Process(
        target=_serve, args=(theirs, outline, port, browse), daemon=True
    )
    with ours:
        with theirs:
            process.start()
        try:
            channel = Channel(ours)
            yield _await_address(channel), channel
        finally:
            process.kill()
            process.join()


def _await_address(channel: Channel) -> str:
    try:
        while not (messages := channel.receive(most=1)):
            pass
    except ConnectionError:
        raise BenchError("the page's server didn't start") from None
    if isinstance(messages[0], InputError):
        raise messages[0]
    return str(messages[0])


def _serve(end: socket.socket, outline: dict[str, Any], port: int, browse: bool) -> None:
    relay = Relay(end)
    try:
        server = Server(relay, outline, port)
    except InputError as error:
        Channel(end).send(error)
        return
    # A terminal sends Ctrl-C to both processes. This one lets it pass, and ends with the loop.
    with server, stop_on_signals():
        Channel(end).send(server.url)
        if browse and _has_desktop():
            # In a thread, since some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        relay.follow()


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))

"""Turns Ctrl-C and SIGTERM into a request that a loop grants between two steps."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# SIGHUP comes when the terminal is closed; SIGBREAK is Ctrl-Break on Windows.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that the signals set, so that none can cut a step, a frame or a file in two."""
    stop = threading.Event()
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []  # Python gives signals to the main thread alone.
    elif hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # Started under nohup, to outlive the terminal.
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

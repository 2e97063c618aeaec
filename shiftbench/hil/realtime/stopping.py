"""Turns Ctrl-C, SIGTERM and a closed console into a request that a loop grants between steps."""

import contextlib
import ctypes
import signal
import sys
import threading
import time
from collections.abc import Iterator
from functools import cache

# SIGHUP comes when the terminal is closed; SIGBREAK is Ctrl-Break on Windows.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT. Windows allows 5 s for the first.
_CONSOLE_ENDINGS = (2, 5, 6)
_CONSOLE_GRACE_S = 4.5
_waiting: list[threading.Event] = []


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
    _watch_console()
    _waiting.append(stop)
    try:
        yield stop
    finally:
        _waiting.remove(stop)
        for number, handler in before.items():
            signal.signal(number, handler)


def _on_console_event(event: int) -> bool:
    """Windows calls this in a thread of its own, and ends the process as soon as it returns.

    So it holds on, while the loop sends the safe state and the program ends in the usual way.
    """
    stops = list(_waiting)
    if event not in _CONSOLE_ENDINGS or not stops:
        return False
    for stop in stops:
        stop.set()
    time.sleep(_CONSOLE_GRACE_S)
    return True


@cache
def _watch_console() -> object:
    """Install the handler for good, since it may still be running when its loop has ended."""
    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        return handler
    return None

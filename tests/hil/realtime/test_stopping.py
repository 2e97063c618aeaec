"""A Windows console, going by Microsoft's page on HandlerRoutine."""

import ctypes
import threading
from types import SimpleNamespace

import pytest

from shiftbench.hil.realtime import stopping
from tests.hil.realtime.test_hosting import SAFE_STATE, Node, host

CTRL_C, CLOSE = 0, 2


@pytest.fixture
def handlers(monkeypatch):
    installed = []
    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda new, add: installed.append(new))
    monkeypatch.setattr(stopping, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(stopping, "_watch_console", stopping._watch_console.__wrapped__)
    return installed


def test_closing_the_console_sends_the_safe_state_before_the_process_ends(handlers, monkeypatch):
    exited, sent_when_killed = threading.Event(), []
    monkeypatch.setattr(stopping, "time", SimpleNamespace(sleep=lambda _: exited.wait(20)))

    def close_console():
        handlers[0](CLOSE)
        sent_when_killed.extend(peer.heard)

    windows = threading.Thread(target=close_console)
    loop, peer = host(Node(lambda step: step == 5 and (windows.start() or stop.wait(20))))
    with stopping.stop_on_signals() as stop:
        loop.run(stop, duration_s=1)
    exited.set()
    windows.join()
    assert len(sent_when_killed) == 5 + len(SAFE_STATE)
    assert sent_when_killed[5:] == SAFE_STATE


def test_ctrl_c_and_a_console_without_a_loop_are_left_to_python(handlers):
    with stopping.stop_on_signals() as stop:
        assert not handlers[0](CTRL_C)
    assert not handlers[0](CLOSE)
    assert not stop.is_set()

"""The loop and the server, when the other one stalls or ends."""

import socket
import threading

import pytest

from shiftbench.cockpit.channel import Answer, Channel, Order
from shiftbench.cockpit.commands import Steer
from shiftbench.cockpit.feed import Tick
from shiftbench.cockpit.relay import Relay
from shiftbench.errors import BenchError
from tests.cockpit.support import StillClock, do, driving, eventually, running
from tests.hil.support import needs_compiler


@needs_compiler
def test_the_loop_runs_on_while_the_server_takes_nothing():
    loop = driving(clock=StillClock())
    do(loop, "step", ticks=4000)
    with running(loop) as end:
        eventually(lambda: loop.session.ticks == 4000)
        channel, times_s = Channel(end), []
        while times_s[-1:] != [39.99]:
            times_s += [each.row[0] for each in channel.receive() if isinstance(each, Tick)]
    end.close()
    assert times_s == sorted(set(times_s))
    assert times_s[-3000] == 10


def test_a_command_that_timed_out_is_never_carried_out(monkeypatch):
    monkeypatch.setattr("shiftbench.cockpit.relay.PATIENCE_S", 0.02)
    loop, stop = driving(clock=StillClock()), threading.Event()
    ours, theirs = socket.socketpair()
    with loop, ours, theirs:
        with pytest.raises(BenchError, match="isn't running"):
            Relay(theirs).ask(Steer(do="steer", lever="D"))
        channel = Channel(theirs)
        channel.send(Order(7, float("inf"), Steer(do="steer", brake_pct=5)))
        thread = threading.Thread(target=loop.run, args=(Channel(ours), stop), daemon=True)
        thread.start()
        eventually(lambda: Answer(7) in channel.receive())
        stop.set()
        thread.join()
    controls = loop.status()["controls"]
    assert (controls["lever"], controls["brake_pct"]) == ("P", 5)


def test_the_loop_ends_when_the_server_does():
    ours, theirs = socket.socketpair()
    theirs.close()
    with driving() as loop, ours, pytest.raises(BenchError, match="server has ended"):
        loop.run(Channel(ours), threading.Event())

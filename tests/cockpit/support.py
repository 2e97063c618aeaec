"""Cockpits whose clock stands still until a test moves it."""

import http.client
import json
import socket
import threading
import time
from contextlib import contextmanager

from shiftbench.cockpit.channel import Channel
from shiftbench.cockpit.commands import parse_command
from shiftbench.cockpit.driving import Driving
from shiftbench.cockpit.feed import Feed
from shiftbench.cockpit.outline import outline
from shiftbench.cockpit.relay import Relay
from shiftbench.cockpit.server import Server
from shiftbench.hil.session import open_road
from tests.hil.support import car


class SleptClock:
    """Time passes by sleeping alone."""

    now_s = 0.0

    def perf_counter(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


class StillClock(SleptClock):
    """For a loop in a thread: only `step` commands make ticks, and only the test makes time."""

    def sleep(self, seconds):
        time.sleep(0.005)


def driving(design="dct7", clock=None, **more):
    loaded = car(design) if isinstance(design, str) else design
    return Driving(loaded, open_road(start={"lever": "P"}), clock=clock or SleptClock(), **more)


def do(loop, name, **keys):
    return loop.obey(parse_command(json.dumps({"do": name, **keys}).encode()))


def step(loop, ticks):
    do(loop, "step", ticks=ticks)
    for _ in range(ticks):
        loop.turn()


def step_until(loop, condition, most=3000):
    for _ in range(most):
        step(loop, 1)
        if condition(loop.session.now):
            return
    raise AssertionError("the moment never came")


def pull_away(loop, pedal_pct=50):
    step(loop, 30)
    do(loop, "steer", lever="D", pedal_pct=pedal_pct)


def shown(loop):
    """Return what a page would show of a loop that has no server."""
    feed = Feed()
    for update in (loop.status(), *loop._unsent):
        feed.take(update)
    return feed.state(10**6)


@contextmanager
def running(loop):
    """Run a loop in a thread, and yield the server's end of its socket pair."""
    ours, theirs = socket.socketpair()
    stop = threading.Event()
    thread = threading.Thread(target=loop.run, args=(Channel(ours), stop), daemon=True)
    with loop, ours:
        thread.start()
        try:
            yield theirs
        finally:
            stop.set()
            thread.join()


@contextmanager
def serving(loop):
    """Serve from this process, which starts sooner than one of its own."""
    with running(loop) as end:
        relay = Relay(end)
        following = threading.Thread(target=relay.follow, daemon=True)
        following.start()
        with Server(relay, outline(loop.car, loop.mode)) as server:
            eventually(lambda: relay.feed.state(10**6)["ticks"] == loop.session.ticks)
            yield server
    following.join()
    end.close()


def request(port, method, path, body=None, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    try:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def post(port, command, headers=None):
    body = command if isinstance(command, str | bytes) else json.dumps(command)
    headers = {"Content-Type": "application/json"} | (headers or {})
    return request(port, "POST", "/command", body, headers)


def state(port, first_tick=0):
    return json.loads(request(port, "GET", f"/state?from={first_tick}")[1])


def eventually(condition, nap=time.sleep):
    """Wait for another thread or process. The limit only keeps a failure from hanging."""
    for _ in range(1500):
        if condition():
            return
        nap(0.02)
    raise AssertionError("it never happened")

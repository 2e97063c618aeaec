"""Does a page delay the cockpit's control loop? Compares a loop with no page and with bad ones.

The bad pages are two that ask for the whole history ten times a second and work the pedal, and
one that asks for much and never reads.
"""

import http.client
import json
import multiprocessing
import socket
import threading
import time
from collections.abc import Sequence
from urllib.parse import urlsplit

from shiftbench.cockpit.driving import Driving
from shiftbench.cockpit.hosting import hosted
from shiftbench.cockpit.outline import outline
from shiftbench.hil.bus.pacing import Pacer
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines import controller_node
from shiftbench.hil.nodes import ControllerNode, Packet
from shiftbench.hil.realtime.priority import prompt_waking
from shiftbench.hil.session import open_road

TICKS = 1500
MOST_RATIO = 2.0
# Below this, lateness is the operating system's.
FLOOR_MS = 1.0


class PacedController(ControllerNode):
    """The car's own controller, kept to real time as one on a bus is."""

    def __init__(self, car: Car) -> None:
        self.node = controller_node(car)
        self.pacer = Pacer(catch_up=True)
        self.done = threading.Event()

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        if not self.pacer.lateness.steps:
            self.pacer.restart()
        self.pacer.wait()
        if self.pacer.lateness.steps == TICKS:
            self.done.set()
        return self.node.tick(frames)


def bad_page(port: int) -> None:
    """Ask until the process is ended."""
    stalled = socket.create_connection(("127.0.0.1", port))
    stalled.sendall(f"GET /plotly.js HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode() * 9)
    pages = [http.client.HTTPConnection("127.0.0.1", port) for _ in range(2)]
    pedal = json.dumps({"do": "steer", "pedal_pct": 30})
    while True:
        for page in pages:
            page.request("GET", "/state?from=0")
            page.getresponse().read()
            page.request("POST", "/command", pedal, {"Content-Type": "application/json"})
            page.getresponse().read()
        time.sleep(0.1)


def measure(car: Car, with_pages: bool) -> tuple[float, float]:
    """Return the 99th percentile of lateness, and the processor time of a tick, in ms."""
    node = PacedController(car)
    loop = Driving(car, open_road(), connect=lambda _: node)
    with loop, hosted(outline(car, loop.mode), 0, browse=False) as (url, channel):
        spawn = multiprocessing.get_context("spawn")
        pages = spawn.Process(target=bad_page, args=(urlsplit(url).port,), daemon=True)
        if with_pages:
            pages.start()
        with prompt_waking():
            began_s = time.process_time()
            loop.run(channel, node.done)
            work_ms = 1000 * (time.process_time() - began_s) / TICKS
        if with_pages:
            pages.kill()
            if not loop.session.now["pedal_pct"]:
                raise SystemExit("the pages never reached the loop")
    return node.pacer.lateness.percentile_ms(99), work_ms


def main() -> int:
    """Print both cases, and return 1 on a miss."""
    car = load_car("dct7")
    alone, beside = measure(car, with_pages=False), measure(car, with_pages=True)
    for name, (late_ms, work_ms) in (("no page", alone), ("bad pages", beside)):
        print(f"{name:10} p99 lateness {late_ms:5.2f} ms, {work_ms:.2f} ms of work a tick")
    ratios = (beside[0] / max(alone[0], FLOOR_MS), beside[1] / alone[1])
    print(f"ratios: lateness {ratios[0]:.2f}, work {ratios[1]:.2f} (limit {MOST_RATIO:g} each)")
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())

"""Puts stock tools on the bus of a simulated drive. Time passes only when a tool sends."""

import contextlib
import logging
import queue
import re
import threading
from dataclasses import dataclass
from functools import cache

import can
import pytest

from shiftbench.calibration.a2l import a2l_text
from shiftbench.calibration.a2l_services import a2l_parts
from shiftbench.calibration.block import Block
from shiftbench.ecu.xcp_codes import ERROR_PACKET, Command
from shiftbench.hil.engines.python import PythonController
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.session import Session, open_road
from tests.hil.support import car

FIRST_TOOL_ID = 0x700


def dct7():
    return car("dct7")


def record_drive(scenario, ticks):
    """What the plain Python controller hears and says in each tick."""
    record = []

    class Recorder(PythonController):
        def tick(self, frames):
            record.append((list(frames), super().tick(frames)))
            return record[-1][1]

    with Session(dct7(), scenario, controller=Recorder(dct7())) as session:
        session.advance(ticks)
    return record


@dataclass
class A2l:
    """What a master takes from an A2L, read with no help from the code that wrote it."""

    text: str

    def number(self, pattern):
        return int(re.search(pattern, self.text, re.DOTALL)[1], 0)

    def address(self, name):
        return self.number(rf'/begin (?:CHARACTERISTIC|AXIS_PTS) {name} "[^"]*"[A-Z\s]+(0x\w+)')

    def measurement(self, name):
        found = re.search(
            rf'/begin MEASUREMENT {name} "[^"]*"\s+(\w+).*?ECU_ADDRESS (\w+)', self.text, re.DOTALL
        )
        return int(found[2], 0), found[1]

    @property
    def segment(self):
        return tuple(int(n, 0) for n in re.search(r"FLASH INTERN (\w+) (\w+)", self.text).groups())


@cache
def host_a2l():
    return A2l(a2l_text(Block(dct7().calibration, "dct7"), a2l_parts()))


class Tap(ControllerNode):
    """Adds the tools' frames to the plant's, and takes the answers out of the controller's."""

    def __init__(self, node):
        self.node = node
        self.requests = []
        self.answers = []

    def tick(self, frames):
        requests, self.requests = self.requests, []
        sent = self.node.tick([*frames, *requests])
        self.answers += [packet for packet in sent if packet[0] >= FIRST_TOOL_ID]
        return [packet for packet in sent if packet[0] < FIRST_TOOL_ID]

    def close(self):
        self.node.close()


class Drive(Session):
    """A drive with a connector for tools."""

    def __init__(self, node, **scenario):
        self.tap = Tap(node)
        super().__init__(dct7(), open_road(**scenario), controller=self.tap)

    def wire(self, packets=(), ticks=1):
        self.tap.requests += packets
        self.advance(ticks)
        answers, self.tap.answers = self.tap.answers, []
        return answers


def host_drive(engine=None, **scenario):
    return Drive(EcuNode(dct7(), engine, xcp_writes=True), **scenario)


class ToolBus(can.BusABC):
    """Each frame that a tool sends runs the drive until the ECU has finished answering."""

    def __init__(self, wire):
        super().__init__(channel=None)
        self.wire = wire
        self.arrived = queue.Queue()
        self.lock = threading.Lock()

    def send(self, msg, timeout=None):
        with self.lock:
            answers = self.wire([(msg.arbitration_id, bytes(msg.data))])
            for _ in range(100 * (msg.data[0] in (Command.BUILD_CHECKSUM, Command.COPY_CAL_PAGE))):
                if any(data[0] >= ERROR_PACKET for _, data in answers):
                    break
                answers += self.wire([])
            # Only a long answer goes on in the next tick.
            while sum(data[0] >> 4 in (0x2, 0xF) for _, data in answers) >= 8:
                self.deliver(answers)
                answers = self.wire([])
            self.deliver(answers)

    def deliver(self, packets):
        for can_id, data in packets:
            self.arrived.put(can.Message(arbitration_id=can_id, data=data, is_extended_id=False))

    def _recv_internal(self, timeout):
        try:
            return self.arrived.get(timeout=min(timeout or 0, 0.01)), False
        except queue.Empty:
            return None, False


@contextlib.contextmanager
def stock_xcp(bus, a2l, policy=None):
    """A connected pyxcp master that knows only the A2L."""
    config = pytest.importorskip("pyxcp.config")
    master = pytest.importorskip("pyxcp.master")
    ids = {
        f"can_id_{end}": a2l.number(rf"CAN_ID_{end.upper()} (\w+)") for end in ("master", "slave")
    }
    settings = {"Transport": {"CAN": ids}, "General": {"disable_error_handling": True}}
    application = config.create_application_from_config(settings, logging.ERROR)
    application.transport.timeout = 20.0
    config.set_application(application)
    with bus, master.Master("can", application, policy() if policy else None, bus) as xcp:
        xcp.connect()
        yield xcp


@contextlib.contextmanager
def stock_uds(bus, **settings):
    """udsoncan over can-isotp."""
    isotp = pytest.importorskip("isotp")
    client = pytest.importorskip("udsoncan.client")
    connections = pytest.importorskip("udsoncan.connections")
    address = isotp.Address(isotp.AddressingMode.Normal_11bits, txid=0x7E1, rxid=0x7E9)
    stack = isotp.CanStack(bus, address=address, params={"blocksize": 4})
    patient = {"use_server_timing": False, "p2_timeout": 20, "request_timeout": 20}
    connection = connections.PythonIsoTpConnection(stack)
    with bus, client.Client(connection, config=patient | settings) as uds:
        yield uds

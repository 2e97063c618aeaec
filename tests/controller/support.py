"""The controller on a bus with the plant, where a test can read and forge every frame."""

from dataclasses import replace

from shiftbench.controller.codes import Code
from shiftbench.controller.step import Controller
from shiftbench.dbc.database import database
from shiftbench.dbc.protection import frame_crc
from shiftbench.dbc.values import Lever, Program
from shiftbench.hil.engines.packets import packets_of
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from shiftbench.plant.car import Controls, Plant
from shiftbench.portable.frame import Frame
from tests.hil.support import car

INPUTS = ["PowerUnit", "ShaftSpeeds", "Hydraulics", "ForkPositions", "Chassis", "DriverInputs"]
COMMANDS = {"ClutchCommand", "ForkCommand", "TorqueCommand"}


def frame_of(can_id, data):
    return Frame(can_id, len(data), list(data.ljust(8, b"\0")))


def forged(message, data, **signals):
    """Change signals with cantools, and mend the CRC."""
    values = message.decode(data, decode_choices=False)
    data = message.encode(values | {k: v for k, v in signals.items() if k in values}, strict=False)
    return data[:7] + bytes([frame_crc(frame_of(message.frame_id, data))])


class Bus:
    """`tamper(message, data)` returns the frames that reach the controller in place of one."""

    def __init__(self, preset="dct7", speed_kmh=0.0, gear=0, controller=None, **items):
        self.par, self.cal = car(preset).parameters, replace(car(preset).calibration, **items)
        self.controls = Controls(lever=Lever.D, program=Program.MANUAL)
        self.plant = Plant(self.controls)
        self.plant.start(self.par, speed_kmh, gear)
        self.controller = controller or Controller()
        self.tamper = lambda message, data: [data]
        # The controller's packets of each tick.
        self.log = []

    def lose(self, *names):
        self.tamper = lambda message, data: [] if message.name in names else [data]

    def forge(self, **signals):
        self.tamper = lambda message, data: [forged(message, data, **signals)]

    def run(self, seconds):
        for _ in range(round(100 * seconds)):
            self.plant.transmit(self.par)
            for can_id, data in packets_of(self.plant.outbox):
                for arriving in self.tamper(database().get_message_by_frame_id(can_id), data):
                    self.controller.receive(frame_of(can_id, arriving))
            self.controller.step(self.cal)
            self.log.append(packets_of(self.controller.outbox))
            for _ in range(10):
                self.plant.step(self.par)
            for packet in self.log[-1]:
                self.plant.receive(frame_of(*packet))
        return self

    def sent(self, last_ticks=0):
        """Name the messages that the controller has sent, ever or lately."""
        ids = {can_id for packets in self.log[-last_ticks:] for can_id, _ in packets}
        return {database().get_message_by_frame_id(can_id).name for can_id in ids}

    def __getitem__(self, name):
        """Decode a signal from the latest frame that held it."""
        message = next(m for m in database().messages if name in m.signal_tree)
        packets = (packet for tick in reversed(self.log) for packet in tick)
        value = message.decode(next(d for i, d in packets if i == message.frame_id))[name]
        return getattr(value, "name", value)

    def codes(self, name="ActiveCodes"):
        return {code for code in Code if self[name] >> code & 1}

    def is_safe(self):
        pressures = self["Clutch1Request"], self["Clutch2Request"]
        forks = {self[f"Fork{n}Target"] for n in range(1, 6)}
        return (pressures, forks, self["TorqueMode"]) == ((0, 0), {"Hold"}, "Driver")


def drive(design, duration_s, settings=None, **tables):
    """Run a scenario that is given by the tables of its file, and hold it to every check."""
    result = simulate(design, open_road(duration_s=duration_s, **tables), settings=settings)
    assert [f"{check.name}: {check.message}" for check in result.failures] == []
    return result

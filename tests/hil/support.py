"""Cars, scenarios and scripted controllers for the tests of the bench."""

from functools import cache

import numpy as np
import pytest

from shiftbench.dbc.messages import ClutchCommand, ForkCommand, TorqueCommand
from shiftbench.dbc.values import ForkTarget, TorqueMode
from shiftbench.files.toml import parse_toml
from shiftbench.firmware_gen.native import find_compiler
from shiftbench.hil.car import load_car
from shiftbench.hil.engines.packets import packets_of
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import make_scenario
from shiftbench.hil.session import Session
from shiftbench.hil.settings import apply_settings
from shiftbench.portable.frame import Outbox

car = cache(load_car)
needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="no C compiler was found")
ENGINES = ["python", pytest.param("native", marks=needs_compiler)]


def scenario(text):
    return make_scenario("test", "test.toml", parse_toml(text, "test.toml"))


def rows(ticks, **signals):
    """Sample rows that are zero but for the given signals: numbers, arrays or functions of time."""
    made = np.zeros((ticks, len(SIGNALS)))
    made[:, 0] = np.arange(ticks) / 100
    for name, values in signals.items():
        made[:, SIGNALS[name]] = values(made[:, 0]) if callable(values) else values
    return made


class Scripted(ControllerNode):
    """A controller with no sense at all: `script(self, time_s)` sets its commands."""

    def __init__(self, design, script=lambda node, time_s: None):
        self.par = car(design).parameters
        self.script = script
        self.clutches, self.forks, self.torque = ClutchCommand(), ForkCommand(), TorqueCommand()
        self.heard = []
        self.closed = False

    def tick(self, frames):
        self.script(self, len(self.heard) / 100)
        self.heard.append(list(frames))
        outbox = Outbox()
        for message in (self.clutches, self.forks, self.torque):
            message.pack(outbox.add())
        return packets_of(outbox)

    def close(self):
        self.closed = True

    def press(self, first_bar=0.0, second_bar=0.0):
        self.clutches.clutch1_request_bar = first_bar
        self.clutches.clutch2_request_bar = second_bar

    def ask(self, torque_nm):
        self.torque.torque_mode = TorqueMode.TORQUE
        self.torque.torque_request_nm = torque_nm

    def push(self, gear, force_n=600.0, out=False):
        plus = gear in self.par.plus_gear
        fork = (self.par.plus_gear if plus else self.par.minus_gear).index(gear) + 1
        target = ForkTarget.NEUTRAL if out else ForkTarget.PLUS if plus else ForkTarget.MINUS
        setattr(self.forks, f"fork{fork}_target", target)
        setattr(self.forks, f"fork{fork}_force_n", force_n)


def run_against(controller, text, design="dct7", engine=None, realism="ideal"):
    """Return the result, and each signal. A script can't allow for delay or noise."""
    blocks, script = [], scenario(text)
    if "realism" not in text:
        script = apply_settings(car(design), script, {"plant.realism": realism})[1]
    with Session(car(design), script, engine, controller) as session:
        drive(session, [blocks.append])
    samples = np.concatenate([block.samples for block in blocks])
    return session.result(), dict(zip(SIGNALS, samples.T, strict=True))


def failed(result):
    return {check.name for check in result.failures}

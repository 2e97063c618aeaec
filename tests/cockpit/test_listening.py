"""A listener hears a simulated drive, and what it shows is held to the plant's true state."""

import numpy as np
import pytest

from shiftbench.cockpit.listening import Listening
from shiftbench.errors import InputError
from shiftbench.hil.bus.dialect import Dialect, to_message
from shiftbench.hil.session import Session
from tests.cockpit.support import SleptClock, do, shown
from tests.hil.support import car, needs_compiler

pytestmark = needs_compiler


class Overheard:
    """A transport that has no `send`. Each `receive` is one tick of a drive."""

    connected = True

    def __init__(self, design, mapping):
        self.session = Session(car(design))
        self.session.drive(pedal_pct=60)
        self.own = [Dialect(side) for side in ("plant", "controller")]
        self.sides = [Dialect(side, mapping) for side in ("plant", "controller")]

    def receive(self):
        frames = self.session.advance(1).frames
        packets = list(zip(frames.can_id.tolist(), map(bytes, frames.data), strict=True))
        heard = [(0x7E9, b"\x02\x50\x01"), (0x200, b"\x00")]
        for own, side in zip(self.own, self.sides, strict=True):
            heard += side.outbound([packet for packet in packets if packet[0] in own.outgoing])
        return [to_message(key, data, 0.0) for key, data in heard]

    def close(self):
        self.session.close()


@pytest.mark.parametrize(
    ("design", "mapping"), [("dct7", None), ("ev2", None), ("dct7", "example")]
)
def test_the_frames_alone_show_the_drive(design, mapping):
    bus = Overheard(design, mapping)
    seen, true = [], []
    with Listening(car(design), bus, mapping, SleptClock()) as loop:
        while bus.session.last_shift is None:
            for _ in range(25):
                loop.turn()
            seen.append(shown(loop)["now"])
            true.append(bus.session.now)
        first = bus.session.last_shift
        while not (shift := loop.status()["shift"]) and bus.session.ticks < 2000:
            loop.turn()
        with pytest.raises(InputError, match="only listens"):
            do(loop, "steer", pedal_pct=10)

    def usual_error(name):
        return np.percentile([abs(s[name] - t[name]) for s, t in zip(seen, true, strict=True)], 80)

    assert usual_error("odd_gear") == usual_error("even_gear") == usual_error("tcu_gear") == 0
    assert usual_error("speed_kmh") < 0.3
    assert max(usual_error("clutch1_torque_nm"), usual_error("clutch2_torque_nm")) < 30
    assert usual_error("wheel_torque_nm") < 0.2 * max(t["wheel_torque_nm"] for t in true)
    assert (shift["from"], shift["to"]) == (1, 2)
    assert shift["time_s"] == pytest.approx(first.time_s, abs=0.03)

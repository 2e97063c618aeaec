from dataclasses import replace

import cantools
import pytest

from shiftbench.dbc.database import database
from shiftbench.dbc.fields import EXTENDED
from shiftbench.dbc.mapping.load import EXAMPLE, load_mapping
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.dbc.messages import (
    CHASSIS_ID,
    DRIVER_INPUTS_ID,
    HYDRAULICS_ID,
    POWER_UNIT_ID,
    Chassis,
    DriverInputs,
    ForkPositions,
    Hydraulics,
    PowerUnit,
    ShaftSpeeds,
)
from shiftbench.dbc.protection import Watch
from shiftbench.errors import InputError
from shiftbench.portable.frame import Frame
from tests.dbc.mapping.support import small_mapping

MAPPING = load_mapping("example")
RIG = cantools.database.load_file(EXAMPLE.with_suffix(".dbc"))
ENGINE, OIL = (MAPPING.messages[name].key for name in ("ENG_Fast", "GBX_Oil"))


class Bus:
    """A plant that sends fixed values through two translators to a controller."""

    def __init__(self):
        self.plant = Translator(MAPPING, "plant", "dct", 4)
        self.controller = Translator(MAPPING, "controller", "dct", 4)
        self.records = [
            PowerUnit(engine_speed_rpm=3000, engine_torque_nm=-135.6),
            Hydraulics(10.0, 0.0, 90.0),
            Chassis(vehicle_speed_kmh=72),
            DriverInputs(pedal_pct=40, lever=3),
            ShaftSpeeds(),
            ForkPositions(fork4_position_mm=8),
        ]

    def own_frames(self):
        frames = {}
        for record in self.records:
            frame = Frame()
            record.pack(frame)
            frames[frame.can_id] = bytes(frame.data)
        return frames

    def send(self, frames=None):
        return dict(self.plant.outbound(list((frames or self.own_frames()).items())))

    def hear(self, frames):
        return dict(self.controller.inbound(list(frames.items())))

    def tick(self):
        return self.hear(self.send())


def decoded(dbc, frames):
    messages = {m.frame_id: m for m in dbc.messages}
    return {
        n: v for k, data in frames.items() for n, v in messages[k & ~EXTENDED].decode(data).items()
    }


def test_cantools_reads_the_foreign_frames_in_foreign_units():
    values = decoded(RIG, Bus().send())
    assert values["CAB_Selector"] == "Drive"
    expected = {"ENG_Omega": 314.16, "ENG_Torque": -100, "PRS_Odd": 1000, "OIL_Temp": 363.15}
    expected |= {"VEH_Speed": 20, "FRK_TravelD": -8000, "CAB_DoorsShut": 1}
    assert {name: values[name] for name in expected} == pytest.approx(expected, abs=0.04)


def test_values_come_back_in_frames_that_our_node_accepts():
    bus, watches = Bus(), {}
    for _ in range(40):
        heard = bus.tick()
        assert len(heard) == 6
        for key, data in heard.items():
            assert watches.setdefault(key, Watch()).accept(Frame(key, 8, list(data)))
    values = decoded(database(), heard)
    assert values["Lever"] == "D"
    expected = {"EngineSpeed": 3000, "OilTemperature": 90, "Pedal": 40, "Fork4Position": 8}
    assert {name: values[name] for name in expected} == pytest.approx(expected, abs=0.3)


def test_each_foreign_message_keeps_its_own_cycle_time():
    bus = Bus()
    sent = [key for _ in range(100) for key in bus.send()]
    counts = {m.name: sent.count(m.key) for m in MAPPING.sent_by("plant")}
    assert (counts["ENG_Fast"], counts["CAB_Controls"], counts["GBX_Oil"]) == (100, 50, 10)


@pytest.mark.parametrize("bit", range(64))
def test_a_flipped_bit_never_reaches_the_node(bit):
    bus = Bus()
    bus.tick()
    frames = bus.send()
    frames[ENGINE] = (int.from_bytes(frames[ENGINE]) ^ 1 << bit).to_bytes(8)
    heard = bus.hear(frames)
    assert POWER_UNIT_ID not in heard
    assert CHASSIS_ID in heard
    assert POWER_UNIT_ID in bus.tick()


def test_a_stuck_or_short_frame_is_a_lost_one():
    bus = Bus()
    first = bus.send()
    bus.hear(first)
    for _ in range(20):
        assert POWER_UNIT_ID not in bus.hear(bus.send() | {ENGINE: first[ENGINE]})
    frames = bus.send()
    assert POWER_UNIT_ID not in bus.hear(frames | {ENGINE: frames[ENGINE][:7]})


def test_a_slow_signal_is_held_for_a_cycle_and_a_half():
    bus = Bus()
    bus.tick()
    without_oil = ({k: v for k, v in bus.send().items() if k != OIL} for _ in range(30))
    assert [HYDRAULICS_ID in bus.hear(frames) for frames in without_oil] == [True] * 14 + [
        False
    ] * 16


def test_faults_in_our_frames_show_on_the_foreign_bus():
    bus = Bus()
    own = bus.own_frames()
    first = bus.send(own)
    bus.hear(first)
    repeated = bus.send(bus.own_frames() | {POWER_UNIT_ID: own[POWER_UNIT_ID]})
    assert repeated[ENGINE] == first[ENGINE]
    corrupted = bus.send(bus.own_frames() | {POWER_UNIT_ID: bytes(8)})
    assert ENGINE in corrupted
    assert POWER_UNIT_ID not in bus.hear(corrupted)
    assert ENGINE not in bus.send({k: v for k, v in bus.own_frames().items() if k != POWER_UNIT_ID})


def test_constants_stand_in_but_never_for_a_silent_rig():
    cab = {n: b for n, b in MAPPING.bindings.items() if b.message != "CAB_Controls"}
    mapping = replace(MAPPING, bindings=cab, constants={"Pedal": 10, "Brake": 0, "Lever": 2})
    bus = Bus()
    bus.controller = Translator(mapping, "controller", "dct", 4)
    assert bus.hear({}) == {}
    values = database().decode_message(DRIVER_INPUTS_ID, bus.tick()[DRIVER_INPUTS_ID])
    assert (values["Pedal"], values["Lever"]) == (10, "N")
    assert "PaddleUp = 0" in bus.controller.notes[0]


def test_everything_that_is_lacking_is_listed_at_the_start(tmp_path):
    text = '[signals]\nPedal = "Pedal"\nLever = { signal = "Stick", values = { P = 1, D = 2 } }'
    with pytest.raises(InputError) as raised:
        Translator(small_mapping(tmp_path, text), "plant", "ev", 1)
    unmapped, untimed, unsendable = str(raised.value).split("\n")
    assert "EngineSpeed, EngineTorque" in unmapped
    assert "SpeedRequest" in unmapped
    assert "Pedal" not in unmapped
    assert "Clutch1Request" not in unmapped
    assert "no cycle time for Guarded" in untimed
    assert "values lacks R, N, S" in unsendable


def test_a_peer_of_constants_alone_is_refused():
    inputs = {n: b for n, b in MAPPING.bindings.items() if MAPPING.senders[b.message] == "plant"}
    mapping = replace(
        MAPPING,
        bindings=inputs,
        constants=dict.fromkeys(MAPPING.bindings.keys() - inputs.keys(), 0),
        senders={binding.message: "plant" for binding in inputs.values()},
    )
    Translator(mapping, "controller", "dct", 4)
    with pytest.raises(InputError, match="every signal of the controller is a constant"):
        Translator(mapping, "plant", "dct", 4)


def test_a_message_cannot_have_two_senders(tmp_path):
    mapping = small_mapping(tmp_path, '[signals]\nPedal = "Pedal"\nGrade = "Pedal"')
    with pytest.raises(InputError, match="Grade: comes from the controller, but the other side"):
        Translator(mapping, "controller", "dct", 4)

"""What the controller makes of frames that are missing, damaged or out of step."""

from collections import Counter

import pytest

from shiftbench.controller.codes import Code
from shiftbench.dbc.database import database
from shiftbench.dbc.protection import Watch
from tests.controller.support import COMMANDS, INPUTS, Bus, forged, frame_of

LOSSES = dict(zip(INPUTS, Code, strict=False))
SPOILERS = {
    "lost": lambda data: [],
    "corrupted": lambda data: [bytes([data[0], data[1] ^ 0x40, *data[2:]])],
    "short": lambda data: [data[:7]],
}


def cruising(preset="dct7"):
    return Bus(preset, 50.0, 2).run(1.0)


def test_it_sends_nothing_on_a_silent_bus():
    bus = Bus()
    bus.lose(*INPUTS)
    assert bus.run(1).sent() == set()


@pytest.mark.parametrize("name", ["PowerUnit", "Hydraulics", "ForkPositions", "DriverInputs"])
def test_it_commands_nothing_until_its_inputs_are_valid(name):
    bus = Bus()
    bus.tamper = lambda m, data: SPOILERS["corrupted"](data) if m.name == name else [data]
    bus.run(0.7)
    assert not bus.sent() & COMMANDS
    assert bus.codes() == {LOSSES[name]}
    bus.lose()
    assert bus.run(0.3).sent() >= COMMANDS
    assert bus.codes() == set()


def test_its_frames_are_whole_and_keep_their_cycle_times():
    bus = Bus().run(1)
    packets = [packet for tick in bus.log for packet in tick]
    ours = [message for message in database().messages if message.senders == ["TCU"]]
    ours = [message for message in ours if message.cycle_time]
    assert Counter(i for i, _ in packets) == {m.frame_id: 1000 // m.cycle_time for m in ours}
    watches = {m.frame_id: Watch() for m in ours if m.name != "TcuEstimates"}
    assert all(watches[i].accept(frame_of(i, data)) for i, data in packets if i in watches)


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_a_lost_message_is_noticed_50_ms_after_its_last_frame(name, spoil):
    bus = cruising()
    bus.tamper = lambda message, data: spoil(data) if message.name == name else [data]
    assert bus.run(0.04).codes() == set()
    assert bus.run(0.01).codes() == {LOSSES[name]}
    assert bus.is_safe() == (name not in ("ShaftSpeeds", "Chassis"))


def test_with_both_sources_of_speed_lost_it_lets_go():
    bus = cruising("ev2")
    bus.lose("ShaftSpeeds", "Chassis")
    assert bus.run(0.05).is_safe()
    assert bus["Limping"] == "Yes"


@pytest.mark.parametrize("preset", ["dct7", "ev2"])
def test_a_bad_frame_among_the_good_ones_changes_not_one_byte(preset):
    def meddle(message, data):
        lie = forged(message, data, Pedal=100, Lever=1, OutputSpeed=0, EngineSpeed=0)
        damaged = lie[:7] + bytes([lie[7] ^ 1])
        return [damaged, data, lie, damaged, b""]

    clean, meddled = cruising(preset), cruising(preset)
    meddled.tamper = meddle
    assert meddled.run(0.2).log == clean.run(0.2).log


@pytest.mark.parametrize("name", INPUTS)
def test_one_lost_frame_sets_no_code_and_changes_no_state(name):
    clean, lossy = cruising(), cruising()
    lossy.lose(name)
    lossy.run(0.01).lose()
    clean.run(0.01)
    for _ in range(10):
        assert lossy.run(0.01).codes("StoredCodes") == set()
        clean.run(0.01)
        for signal in ("Gear", "TargetGear", "ClutchState", "RangeState", "Limping"):
            assert lossy[signal] == clean[signal]
        assert lossy["Clutch2Request"] == pytest.approx(clean["Clutch2Request"], abs=0.1)
        assert lossy["TorqueRequest"] == pytest.approx(clean["TorqueRequest"], abs=2)


def test_frames_that_come_in_pairs_are_no_fault():
    bus, held = cruising(), {}

    def in_pairs(message, data):
        if message.name in held:
            return [held.pop(message.name), data]
        held[message.name] = data
        return []

    bus.tamper = in_pairs
    assert bus.run(1).codes("StoredCodes") == set()
    assert (bus["Gear"], bus["ClutchState"]) == (2, "Locked")


def test_ignition_off_gives_the_safe_state_once_and_then_silence_without_codes():
    bus = cruising()
    bus.controls.ignition = False
    assert bus.run(0.01).is_safe()
    bus.lose(*INPUTS)
    assert bus.run(0.5).sent(50) == set()
    bus.lose()
    bus.controls.ignition = True
    bus.run(2)
    assert bus.codes("StoredCodes") == set()
    assert bus["ClutchState"] == "Locked"

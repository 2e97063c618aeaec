"""Multiplexed messages and percentages on a bench, as cantools reads them."""

from dataclasses import replace

import cantools
import pytest

from shiftbench.dbc.mapping.load import EXAMPLE, load_mapping
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.dbc.mapping.pages import blank_pages
from shiftbench.dbc.mapping.protection import Counter
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.errors import InputError
from shiftbench.hil.bus.dialect import BUS_KEYS, Dialect
from tests.hil.bus.support import packet, rig_frames, tcu_frames

SWAP = EXAMPLE.with_name("swap.toml")
CAR = cantools.database.load_file(SWAP.with_name("car.dbc"))


def on_the_car(packets, name):
    message = CAR.get_message_by_name(name)
    return [message.decode(data) for key, data in packets if key == message.frame_id + BUS_KEYS]


def changed(packets, new):
    return list((dict(packets) | dict([new])).items())


def test_pages_are_sent_in_turn():
    tcu, sent = Dialect("controller", SWAP), []
    for tick in range(4):
        codes = packet("TcuCodes", tick, active_codes=5, stored_codes=7)
        sent += tcu.outbound(changed(tcu_frames(tick), codes))
    assert on_the_car(sent, "Faults") == [{"Page": 0, "Active": 5}, {"Page": 1, "Stored": 7}] * 2


def test_a_counter_may_be_the_multiplexer():
    message = load_mapping(SWAP).messages["EngineData"]
    counter = Counter(message.fields["Page"], 0, 3)
    pages = blank_pages(message, bytes(2), [], {"ReferenceTorque": 500}, counter)
    assert pages == [b"\0\0", b"\1\x64", b"\2\0", b"\3\0"]


def test_torque_crosses_as_a_percentage_once_the_reference_has_been_heard(tmp_path):
    for name in ("swap.toml", "car.dbc", "box.dbc"):
        text = SWAP.with_name(name).read_text()
        (tmp_path / name).write_text(text.replace(", ReferenceTorque = 500", ""))
    plant, tcu = Dialect("plant", SWAP), Dialect("controller", tmp_path / "swap.toml")
    torque, limits, heard = own_mapping().bindings["EngineTorque"], [], {}
    for tick in range(4):
        engine = packet("PowerUnit", tick, engine_torque_nm=200.0)
        sent = plant.outbound(changed(rig_frames(tick), engine))
        heard |= dict(tcu.inbound(sent))
        request = packet("TorqueCommand", tick, torque_request_nm=-50.0)
        answer = tcu.outbound(changed(tcu_frames(tick), request))
        limits.append([frame["Limit"] for frame in on_the_car(answer, "TorqueControl")])
        assert on_the_car(sent, "Engine")[0]["Torque"] == pytest.approx(40)
        assert (engine[0] in heard) == (tick == 3)
    assert limits == [[], [], [pytest.approx(-10)], [pytest.approx(-10)]]
    assert torque.read(heard[engine[0]]) == pytest.approx(200, abs=0.1)
    with pytest.raises(InputError, match="the plant sends the reference ReferenceTorque"):
        Dialect("plant", tmp_path / "swap.toml")


def test_messages_with_one_identifier_cannot_share_a_bus():
    with pytest.raises(InputError, match="have the same identifier"):
        Translator(replace(load_mapping(SWAP), buses={}), "plant", "dct", 4)

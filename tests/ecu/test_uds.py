from dataclasses import replace

import pytest

from shiftbench.controller.codes import DTC_NUMBERS
from shiftbench.controller.learned import Learned
from shiftbench.hil.services.node import EcuNode
from tests.ecu.support import isotp_ask
from tests.hil.services.support import Drive, dct7, host_drive
from tests.hil.support import ENGINES

WORN = Learned(kiss_share=[1.1, 0.9], gain_share=[0.8, 1.2])


@pytest.fixture(params=ENGINES)
def wire(request):
    return EcuNode(dct7(), request.param).serve


def test_wrong_requests_get_the_standard_negative_response(wire):
    refusals = {
        "27": "11", "2701": "11", "2ef19000": "11",
        "10": "13", "100100": "13", "1002": "12", "1082": "12",
        "11": "13", "1104": "12", "110100": "13",
        "3e": "13", "3e01": "12", "3e0000": "13",
        "14ffff": "13", "14123456": "31",
        "19": "13", "1902": "13", "1942": "12", "190412345601": "31", "1904c1000002": "31",
        "22": "13", "22f1": "13", "22f186f1": "13", "221234": "31",
        "31010201": "7f",
    }  # fmt: skip
    in_session = {"310102": "13", "31019999": "31", "31020201": "12", "3101020100": "13"}
    for request, nrc in refusals.items():
        assert isotp_ask(wire, request) == f"7f{request[:2]}{nrc}", request
    assert isotp_ask(wire, "1003") == "5003003201f4"
    for request, nrc in in_session.items():
        assert isotp_ask(wire, request) == f"7f31{nrc}", request


def test_an_answer_beyond_the_buffer_is_refused(wire):
    wire([(0x7E1, bytes.fromhex("101122f189f189f1"))])
    wire([(0x7E1, bytes.fromhex("2189f189f189f189"))])
    ((_, answer),) = wire([(0x7E1, bytes.fromhex("22f189f189"))])
    assert answer[:4].hex() == "037f2214"


def test_every_code_fits_one_answer(wire):
    listed = "".join(f"{number:06x}00" for number in DTC_NUMBERS)
    assert isotp_ask(wire, "190a") == f"590a09{listed}"


def test_some_answers_are_suppressed(wire):
    assert isotp_ask(wire, "1083") is None
    assert isotp_ask(wire, "221234f186", can_id=0x7DF) == "62f18603"
    for request in ("2701", "1002", "221234"):
        assert isotp_ask(wire, request, can_id=0x7DF) is None
    assert isotp_ask(wire, "10", can_id=0x7DF) == "7f1013"


def test_a_session_lasts_five_seconds_without_a_tester(wire):
    isotp_ask(wire, "1003")
    for _ in range(2):
        isotp_ask(wire, "3e80", can_id=0x7DF)
        for _ in range(490):
            wire([])
    assert isotp_ask(wire, "22f186") == "62f18603"
    for _ in range(500):
        wire([])
    assert isotp_ask(wire, "22f186") == "62f18601"


@pytest.mark.parametrize("engine", ENGINES)
def test_reset_and_routine_wait_for_a_standstill(engine):
    node = EcuNode(replace(dct7(), learned=WORN), engine)
    with Drive(node, start={"speed_kmh": 10}) as drive:
        drive.advance(3)
        for _ in range(5):
            assert isotp_ask(drive.wire, "1101") == "7f1122"
        isotp_ask(drive.wire, "1003")
        assert isotp_ask(drive.wire, "31010201") == "7f3122"
        drive.drive(brake_pct=40)
        drive.advance(200)
        before_ds = int(isotp_ask(drive.wire, "220104")[6:], 16)
        assert isotp_ask(drive.wire, "1101") == "5101"
        assert int(isotp_ask(drive.wire, "220104")[6:], 16) == 0 < before_ds
        assert node.learned().gain_share[1] == WORN.gain_share[1]
        assert isotp_ask(drive.wire, "31010201") == "7f317f"
        drive.advance(20)
        isotp_ask(drive.wire, "1003")
        assert isotp_ask(drive.wire, "31010201") == "71010201"
        assert node.learned().gain_share == pytest.approx([1, 1], abs=0.001)


def test_a_reset_waits_for_the_first_word_of_the_speed():
    with host_drive(start={"speed_kmh": 50}) as drive:
        drive.inject(kind="lost_frames", target="Chassis", for_s=0.3)
        drive.advance(10)
        assert isotp_ask(drive.wire, "1101") == "7f1122"


def test_a_reset_is_refused_on_the_move_when_the_speeds_are_lost():
    with host_drive(start={"speed_kmh": 50}) as drive:
        drive.advance(20)
        drive.inject(kind="silent_node", target="plant")
        drive.advance(100)
        assert isotp_ask(drive.wire, "1101") == "7f1122"


def test_one_code_can_be_cleared():
    with host_drive(start={"brake_pct": 30}) as drive:
        drive.advance(20)
        drive.inject(kind="lost_frames", target="Chassis", for_s=0.3)
        drive.inject(kind="lost_frames", target="PowerUnit", for_s=0.3)
        drive.advance(25)
        assert isotp_ask(drive.wire, "190109") == "590109010002"
        drive.advance(400)
        assert isotp_ask(drive.wire, "190201") == "590209"
        assert isotp_ask(drive.wire, "1903") == "5903c1000001c1210001"
        assert isotp_ask(drive.wire, "14c10000") == "54"
        assert isotp_ask(drive.wire, "1902ff") == "590209c1210008"
        assert isotp_ask(drive.wire, "1904c10000ff") == "5904c1000000"

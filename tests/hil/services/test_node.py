from dataclasses import replace

import pytest

from shiftbench.dbc.database import database
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.car import load_car
from shiftbench.hil.services import tester as client
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.services.upload import read_working_page
from tests.ecu.support import Master, floats
from tests.hil.services.support import dct7, host_drive
from tests.hil.support import ENGINES


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("flaw", [{"mass_kg": 0.0}, {"clutch_hot_c": 399.0}])
def test_a_bad_calibration_gives_the_safe_state_and_a_code(engine, flaw):
    car = replace(dct7(), calibration=replace(dct7().calibration, **flaw))
    node = EcuNode(car, engine, xcp_writes=True)
    clutches = database().decode_message(*node.tick([])[0])
    assert (clutches["Clutch1Request"], clutches["Clutch2Request"]) == (0, 0)
    tester = client.Tester(node.tick)
    tester.clear_codes()
    assert [(code.name, code.active) for code in tester.codes()] == [("P0602", True)]


@pytest.mark.parametrize("engine", ENGINES)
def test_tuning_outlasts_a_power_cycle_and_can_be_saved(engine, tmp_path):
    master = Master(engine)
    before = client.Tester(master.node.serve).versions()
    master.write("creep_kmh", floats(7.3))
    master.node.power_cycle(forget=True)
    assert master.ask("fd").startswith("ff")
    assert client.Tester(master.node.serve).versions() != before
    master.node.save_calibration(tmp_path / "tuned.json")
    assert load_car("dct7", tmp_path / "tuned.json").calibration == master.cal != dct7().calibration


def test_a_half_edited_page_is_saved_and_reported(tmp_path):
    master = Master("python")
    master.ask("eb010001")
    master.write("clutch_hot_c", floats(399))
    with pytest.raises(InputError, match=r"saved, but needs mending.*clutch_hot_c"):
        master.node.save_calibration(tmp_path / "tuned.json")
    assert '"clutch_hot_c": 399' in (tmp_path / "tuned.json").read_text()


def test_an_upload_that_was_garbled_is_refused():
    node = EcuNode(dct7(), "python")

    def faulty(packets):
        sent = node.serve(packets)
        return [
            (i, data[:-1] + b"?" if number == 5 else data) for number, (i, data) in enumerate(sent)
        ]

    def lossy(packets):
        return [packet for number, packet in enumerate(node.serve(packets)) if number != 5]

    with pytest.raises(BenchError, match="garbled"):
        read_working_page(faulty)
    with pytest.raises(BenchError, match="no XCP answer"):
        read_working_page(lossy)


def test_the_tester_says_why_it_was_refused():
    with host_drive(start={"speed_kmh": 30}) as drive:
        drive.advance(10)
        with pytest.raises(BenchError, match="standstill"):
            client.Tester(drive.wire).reset_learned()


def test_a_late_answer_is_not_taken_for_the_next_request():
    node = EcuNode(dct7(), "python")
    expected = client.Tester(node.serve).versions()
    # What an earlier tester had asked for: the active session.
    stale = node.serve([(0x7E1, bytes.fromhex("0322f186"))])

    def late(packets):
        asks = any(data[1] == 0x22 for _, data in packets)
        return [*stale * asks, *node.serve(packets)]

    assert client.Tester(late).versions() == expected

"""Work on a whole page takes several steps, and nobody sees it half done."""

import struct
import zlib
from dataclasses import replace

import pytest

from shiftbench.calibration.block import pack_values
from shiftbench.hil.services import tester
from tests.ecu.support import Master, floats, isotp_ask
from tests.hil.services.support import dct7, host_a2l
from tests.hil.support import ENGINES

COPY_BACK = "e400010000"


@pytest.fixture(params=ENGINES)
def master(request):
    master = Master(request.param)
    assert master.write("mass_kg", floats(1234)) == "ff"
    return master


def crc_with(**items):
    return zlib.crc32(pack_values(replace(dct7().calibration, **items)))


def sum_the_page(master):
    start, size = host_a2l().segment
    master.seek(start)
    return "f3000000" + struct.pack("<I", size).hex()


def test_the_version_is_pending_until_it_is_known(master):
    assert isotp_ask(master.node.serve, "22f182") == "7f2278"
    later = [data for _ in range(40) for _, data in master.node.serve([])]
    assert later == [bytes.fromhex(f"0762f182{crc_with(mass_kg=1234.0):08x}")]


def test_the_tester_waits_for_it_and_a_new_request_ends_the_wait(master):
    assert tester.Tester(master.node.serve).versions()[1] == crc_with(mass_kg=1234.0)
    master.write("mass_kg", floats(1300))
    assert isotp_ask(master.node.serve, "22f182") == "7f2278"
    assert isotp_ask(master.node.serve, "22f186") == "62f18601"
    assert not any(master.node.serve([]) for _ in range(40))


def test_endless_writes_renew_the_promise_within_five_seconds():
    master = Master(None)
    master.write("mass_kg", floats(1234))
    isotp_ask(master.node.serve, "22f182")
    seek = f"f6000000{struct.pack('<I', host_a2l().address('mass_kg')).hex()}"
    said = [a for n in range(450) for a in master.send(seek, f"f004{floats(1000 + n).hex()}")]
    assert sum(answer.startswith("037f2278") for answer in said) == 1


def test_other_commands_are_refused_as_busy_until_the_sum_is_answered(master):
    assert master.send(sum_the_page(master)) == []
    assert master.send(COPY_BACK) == ["fe10"]
    later = [answer for _ in range(40) for answer in master.send()]
    assert later == ["ff090000" + struct.pack("<I", crc_with(mass_kg=1234.0)).hex()]


def test_synch_calls_an_answer_off_but_a_copy_goes_on_to_its_end(master):
    assert master.send(COPY_BACK) == []
    assert master.send("fc", "fd") == ["fe00", "fe10"]
    assert not any(master.send() for _ in range(40))
    assert master.cal == dct7().calibration


def test_the_controller_reads_the_reference_page_during_a_copy():
    master = Master("python")
    master.write("mass_kg", floats(1234))
    pages = master.node._ecu.xcp.pages
    assert (master.send(COPY_BACK), pages.uses_working()) == ([], False)
    assert isotp_ask(master.node.serve, "22f182") == f"62f182{crc_with():08x}"
    assert [answer for _ in range(40) for answer in master.send()] == ["ff"]
    assert (pages.uses_working(), master.node.tuned) == (True, False)


def test_an_ecu_that_measures_no_time_claims_none(master):
    assert tester.Tester(master.node.serve).timing() is None

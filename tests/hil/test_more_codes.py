"""Trouble codes beyond the 26 of `TcuCodes`, planted in the controller's memory."""

import pytest

from shiftbench.dbc.database import database
from tests.hil.services.support import host_drive
from tests.hil.support import ENGINES


def frames(block, name):
    message = database().get_message_by_name(name)
    return [
        message.decode(bytes(d)) for d in block.frames.data[block.frames.can_id == message.frame_id]
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_late_code_gets_a_frame_of_its_own_and_the_bench_joins_the_two(engine):
    with host_drive(engine) as drive:
        assert not frames(drive.advance(30), "TcuMoreCodes")
        codes = drive.tap.node._ecu.controller.codes
        codes.active, codes.stored = 1 << 26, 1 << 30 | 1 << 26 | 1 << 25
        assert len(frames(drive.advance(2), "TcuMoreCodes")) == 1
        assert (drive.now["active_codes"], drive.now["stored_codes"]) == (2**26, 2**30 + 3 * 2**25)
        block = drive.advance(100)
        first = [(f["ActiveCodes"], f["StoredCodes"]) for f in frames(block, "TcuCodes")]
        more = [(f["MoreActiveCodes"], f["MoreStoredCodes"]) for f in frames(block, "TcuMoreCodes")]
        assert (first, more) == ([(0, 2**25)] * 10, [(0b1, 0b10001)] * 10)

        # The word that they are cleared is repeated, since any one frame may be lost.
        codes.active = codes.stored = 0
        drive.advance(2)
        assert drive.now["active_codes"] == drive.now["stored_codes"] == 0
        assert len(frames(drive.advance(30), "TcuMoreCodes")) == 3

"""Codes and learned values in flash, whose power may fail at any byte."""

import dataclasses
import itertools
import random
import struct
import sys
import zlib

import pytest

from shiftbench.controller.codes import CODE_COUNT
from shiftbench.controller.step import Controller
from tests.firmware_gen.cortex_m.flash import NEW, SECTOR_BYTES, Flash, controller_of, memory_of
from tests.firmware_gen.support import needs_compiler

pytestmark = [needs_compiler, pytest.mark.skipif(sys.platform == "win32", reason="exports all")]


def scrambled(value, chance):
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value))
        return type(value)(**{name: scrambled(getattr(value, name), chance) for name in fields})
    if isinstance(value, list):
        return [scrambled(each, chance) for each in value]
    makers = {float: chance.random, int: lambda: chance.randrange(1, 200), bool: lambda: not value}
    return makers.get(type(value), lambda: value)()


def worn(seed):
    """A controller in which all that is to be kept differs from a new one's."""
    chance, controller = random.Random(seed), Controller()
    controller.learned = scrambled(controller.learned, chance)
    controller.codes.stored = chance.getrandbits(CODE_COUNT)
    controller.codes.freeze_frames = scrambled(controller.codes.freeze_frames, chance)
    return memory_of(controller)


def first_record():
    flash = Flash()
    flash.save(worn(0))
    content = bytes(flash.content)
    return bytearray(content[: struct.unpack_from("<I", content, 4)[0]])


def sealed(record):
    """A flash with this record alone, its length and CRC made right."""
    struct.pack_into("<I", record, 4, len(record))
    struct.pack_into("<I", record, len(record) - 4, zlib.crc32(record[:-4]))
    return bytes(record).ljust(2 * SECTOR_BYTES, b"\xff")


def test_a_power_cut_at_any_byte_leaves_the_old_record_or_the_new():
    """From an empty flash until both sectors have been full, and the first is written again."""
    flash, old, later, cuts = Flash(), NEW, worn(-1), 0
    for seed in itertools.count():
        new, before = worn(seed), bytes(flash.content)
        for cut in itertools.count():
            flash.start(before)
            # The byte that is cut gets none of its bits, some or all.
            if flash.save(new, cut, (0xFF, 0x5A, 0x00)[cut % 3]):
                break
            assert flash.start() in (old, new), (seed, cut)
            flash.save(later)
            assert flash.start() == later, (seed, cut)
            cuts += 1
        assert flash.start() == new
        old = new
        if seed > 0 and bytes(flash.content[:16]) != before[:16]:
            break
    assert cuts > 4.5 * SECTOR_BYTES


def test_wear_is_spread_and_nothing_is_written_twice():
    records = [worn(0), worn(1)]
    per_sector = SECTOR_BYTES // len(first_record())
    flash = Flash()
    for count in range(20 * per_sector):
        flash.save(records[count % 2])
    assert per_sector >= 3
    assert flash.erasures[:] == [10, 10]
    before = bytes(flash.content)
    flash.save(flash.start())
    assert bytes(flash.content) == before


def test_only_what_is_declared_to_last_is_kept():
    controller = controller_of(worn(0))
    controller.codes.active, controller.codes.now.gear, controller.commanding = 5, 3, True
    flash = Flash()
    flash.save(memory_of(controller))
    assert flash.start() == worn(0)


@pytest.mark.parametrize("content", [bytes(8192), random.Random(1).randbytes(8192)], ids=len)
def test_a_flash_that_holds_anything_else_is_taken_into_use(content):
    flash = Flash(content)
    assert flash.start() == NEW
    flash.save(worn(0))
    assert flash.start() == worn(0)


def test_a_record_has_zlibs_crc_and_any_wrong_bit_voids_it():
    record = first_record()
    content = sealed(record[:])
    assert (content[: len(record)], Flash(content).start()) == (record, worn(0))
    for at in range(len(record)):
        damaged = content[:at] + bytes([content[at] ^ 1 << at % 8]) + content[at + 1 :]
        assert Flash(damaged).start() == NEW


@pytest.mark.parametrize("at", [3, 12], ids=["version", "gearbox"])
def test_a_record_of_another_version_or_gearbox_is_passed_over(at):
    record = first_record()
    record[at] ^= 2
    assert Flash(sealed(record)).start() == NEW


def test_a_field_that_this_build_lacks_is_passed_over():
    record = first_record()
    record[16:16] = struct.pack("<II8s", 0x12345678, 8, b"whatever")
    assert Flash(sealed(record)).start() == worn(0)


def test_a_list_that_has_grown_keeps_what_it_had():
    record, kiss_share = first_record(), controller_of(worn(0)).learned.kiss_share
    at = record.index(struct.pack("<I2d", 16, *kiss_share))
    record[at : at + 20] = struct.pack("<Id", 8, kiss_share[0])
    expected = controller_of(worn(0))
    expected.learned.kiss_share[1] = 1.0
    assert controller_of(Flash(sealed(record)).start()) == expected


def test_a_worn_cell_sends_the_record_to_the_other_sector():
    length, flash = len(first_record()), Flash()
    flash.save(worn(0))
    flash.worn_at.value = length + 1
    flash.save(worn(1))
    assert flash.start() == worn(1)


def test_a_worn_sector_is_not_erased_for_ever_and_the_old_record_stays():
    flash = Flash(sealed(first_record())[: SECTOR_BYTES - 1] + bytes(SECTOR_BYTES + 1))
    flash.worn_at.value = SECTOR_BYTES + 1
    flash.save(worn(1))
    assert (flash.erasures[:], flash.start()) == ([0, 3], worn(0))

import math
import random
import struct
import zlib

from shiftbench.ecu.checksum import crc32
from shiftbench.ecu.octets import float32_bits, get_word


def test_crc_is_zlibs():
    data = list(random.Random(1).randbytes(500))
    assert crc32(data, 3, 490) & 0xFFFFFFFF == zlib.crc32(bytes(data[3:490]))
    assert crc32(list(b"123456789"), 0, 9) & 0xFFFFFFFF == 0xCBF43926


def test_floats_round_as_the_processor_does():
    chance = random.Random(2)
    values = [chance.uniform(-2, 2) * 2.0 ** chance.randint(-110, 126) for _ in range(2000)]
    ties = [1 + 2.0**-24, 1 + 3 * 2.0**-24, 2 - 2.0**-25]
    for value in [*values, *ties, 0.0, 2.0**-126, 2.0**127, math.inf, -math.inf]:
        assert float32_bits(value) == get_word(list(struct.pack("<f", value)), 0), value
    assert math.isnan(struct.unpack("<f", struct.pack("<i", float32_bits(math.nan)))[0])

import random
import struct
import zlib

from shiftbench.ecu.checksum import crc32
from shiftbench.ecu.octets import get_word, put_word, with_byte


def test_crc_is_zlibs():
    data = list(random.Random(1).randbytes(500))
    assert crc32(data, 3, 490) & 0xFFFFFFFF == zlib.crc32(bytes(data[3:490]))
    assert crc32(list(b"123456789"), 0, 9) & 0xFFFFFFFF == 0xCBF43926


def test_words_lie_low_byte_first():
    chance = random.Random(2)
    for _ in range(200):
        data, place, written = list(chance.randbytes(4)), chance.randrange(4), [0] * 4
        word = get_word(data, 0)
        assert (word,) == struct.unpack("<i", bytes(data))
        data[place] = chance.randrange(256)
        put_word(written, 0, with_byte(word, place, data[place]))
        assert written == data

"""A mapping file of the second release keeps its meaning."""

import math
from pathlib import Path

import numpy as np
import pytest

from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.errors import InputError

FROZEN = Path(__file__).with_name("format2")


@pytest.fixture
def mapping():
    return load_mapping(FROZEN / "mapping.toml")


def rows(*frames):
    return np.array([list(frame) for frame in frames], np.uint8)


def test_messages_keep_their_buses(mapping):
    assert mapping.buses == {
        **dict.fromkeys(["car.Status", "Data", "Request"], "car"),
        **dict.fromkeys(["box.Status", "Ccitt", "Umts", "Words"], "box"),
    }
    assert mapping.bindings["OilTemperature"].read(bytes([0, 0, 0, 90, 0, 0, 0, 0])) == 90


def test_percentages_keep_their_meaning(mapping):
    status, torque = bytes([175, 150, 0, 0]), mapping.bindings["EngineTorque"]
    assert mapping.bindings["DriverTorque"].read(status) == 0.75 * 400 - 20
    assert math.isnan(torque.read(status))
    mapping.hear_references("Data", rows([3, 35], [0, 4], [3, 0]))
    assert torque.read_many(rows(status)) == pytest.approx([0.5 * 350])
    request = bytearray(8)
    mapping.bindings["TorqueRequest"].write(request, -35)
    assert request[3] == 125 - 10


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        # Honda's: 8 less the nibbles of the identifier and the data, 1 + 36 = 37, is 3 modulo 16.
        ("car.Status", bytes.fromhex("12345f63")),
        # With the identifier's bytes, 0x01 + 0xA0 + 0x05 + 0x0F = 181, and (2 + 22 + 181) & 7 = 5.
        ("Request", bytes.fromhex("010000a000000055")),
        # From autosar-e2e 1.0.0.
        ("box.Status", bytes.fromhex("f24f011122334455")),
        # CRC-16/IBM-3740 and CRC-16/UMTS in the catalogue of parametrised CRC algorithms.
        ("Ccitt", b"123456789\x29\xb1"),
        ("Umts", b"123456789\xfe\xe8"),
        # The example of RFC 1071, without its carry.
        ("Words", bytes.fromhex("0001f203f4f5f6f7ddf0")),
    ],
)
def test_checksums_keep_their_meaning(mapping, name, frame):
    protection, spoilt = mapping.protections[name], frame[:2] + bytes([frame[2] ^ 1]) + frame[3:]
    assert (protection.count_in(frame), protection.count_in(spoilt)) == (0, None)
    frames, checksum = rows(frame, spoilt), protection.checksum
    right = checksum.of_many(frames, np.zeros(2, int)) == checksum.field.raws(frames)
    assert right.tolist() == [True, False]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("box.Status.Oil", "Status.Oil", "write 'car.Status' or 'box.Status'"),
        (', percent_of = "Data.Reference"', "", "say what 100 % is"),
        ("Data.Reference", "Cylinders", "Cylinders is not in Nm"),
        ("percent_of = 400", "percent_of = 0", "above 0"),
        ("start = 8", "start = 16", "doesn't fit the 4 bits"),
        (", polynomial = 0x8005", "", "needs a polynomial"),
        ('car = "car.dbc"', "car = []", 'line 3: dbc: give "a.dbc"'),
        ("dbc = {", "# {", "add dbc"),
        ("format = 2", 'time = "Time"', "only a decoded log"),
    ],
)
def test_a_wrong_entry_is_refused(tmp_path, old, new, message):
    for file in FROZEN.iterdir():
        (tmp_path / file.name).write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_mapping(tmp_path / "mapping.toml")

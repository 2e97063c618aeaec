"""A mapping file of the first release keeps its meaning."""

import math
from pathlib import Path

import pytest

from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.dbc.mapping.own import own_mapping

FROZEN = Path(__file__).with_name("format1")
MAPPING = load_mapping(FROZEN / "mapping.toml")


def values(data):
    return {name: binding.read(bytes(data)) for name, binding in MAPPING.bindings.items()}


def test_signals_keep_their_meaning():
    assert values([0, 0, 100, 4, 0xE8, 0x03, 240, 0]) == pytest.approx(
        {"Pedal": 40, "VehicleSpeed": 36, "OilTemperature": 80, "Lever": 3}
    )
    odd = values([0, 0, 0, 3, 0xFF, 0xFF, 0, 0])
    assert odd["Lever"] == 2
    assert math.isnan(odd["VehicleSpeed"])
    program = own_mapping().bindings["Program"].ours.choices[MAPPING.constants["Program"]]
    assert (MAPPING.constants["Brake"], program) == (20, "Sport")


def test_messages_keep_their_meaning():
    counter = MAPPING.protections["Cab"].counter
    assert (MAPPING.messages["Cab"].cycle_ms, counter.first, counter.last) == (20, 1, 14)
    assert MAPPING.blanks["Cab"] == bytes([0] * 7 + [7])
    assert MAPPING.senders == {"Cab": "plant", "Profile1": "controller", "Profile2": "plant"}


# The frames are those of test_protection.py, from outside sources.
@pytest.mark.parametrize(
    ("name", "frame", "count"),
    [
        ("Cab", bytes([0xA5 ^ 0xFF ^ 5 ^ 9, 5, 9, 0, 0, 0, 0, 0]), 5),
        ("Profile1", bytes.fromhex("dc0e112233445566"), 14),
        ("Profile2", bytes.fromhex("2401112233445566"), 1),
        ("Summed", b"123456789\xdd", 0),
        ("J1850", b"123456789\x4b", 0),
    ],
)
def test_checksums_keep_their_meaning(name, frame, count):
    assert MAPPING.protections[name].count_in(frame) == count
    assert MAPPING.protections[name].count_in(bytes([frame[0] ^ 1]) + frame[1:]) is None


def test_our_signals_keep_the_names_units_and_value_names_that_mappings_use():
    for line in (FROZEN / "signals.txt").read_text(encoding="utf-8").splitlines():
        name, *words = line.split()
        signal = own_mapping().bindings[name].ours
        assert set(words) <= {signal.unit, *signal.choices.values()}, name

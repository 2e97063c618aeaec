import math

import numpy as np
import pytest

from shiftbench.dbc.mapping.units import conversion
from shiftbench.errors import InputError
from tests.dbc.mapping.support import small_mapping


def read(binding, **raws):
    data = bytes([0, 0, raws.get("pedal", 0), raws.get("stick", 0), raws.get("speed", 0), 0, 0, 0])
    one = binding.read(data)
    np.testing.assert_equal(binding.read_many(np.frombuffer(data, np.uint8)[None]), [one])
    return one


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (100 * math.pi, "rad/s", "rpm", 3000),
        (60, "MPH", "km/h", 96.56064),
        (212, "°F", "degC", 100),
        (273.15, "K", "degC", 0),
        (250, "kPa", "bar", 2.5),
        (800, "Unit_MinutInver", "rpm", 800),
        (800, "min^-1", "rpm", 800),
        (1, "g", "m/s²", 9.80665),
        (100, "lb-ft", "N·m", 135.5818),
    ],
)
def test_units(value, source, target, expected):
    factor, offset = conversion(source, target)
    assert value * factor + offset == pytest.approx(expected, abs=1e-4)


def test_a_unit_or_a_factor_may_be_given(tmp_path):
    bindings = small_mapping(
        tmp_path,
        """[signals]
        VehicleSpeed = { signal = "Speed", unit = "m/s" }
        outputspeed = { signal = "guarded.speed", factor = 100, offset = 5 }""",
    ).bindings
    assert read(bindings["VehicleSpeed"], speed=200) == pytest.approx(7.2)
    assert read(bindings["OutputSpeed"], speed=200) == pytest.approx(205)


def test_not_available_never_reads_as_full_pedal(tmp_path):
    pedal = small_mapping(tmp_path, '[signals]\nPedal = "Pedal"').bindings["Pedal"]
    assert read(pedal, pedal=250) == 100
    assert math.isnan(read(pedal, pedal=255))


def test_a_saturated_value_is_not_sent_as_not_available(tmp_path):
    text = '[signals]\nVehicleSpeed = { signal = "Speed", factor = 0.1, invalid = [65535, 65534] }'
    data = bytearray(8)
    small_mapping(tmp_path, text).bindings["VehicleSpeed"].write(data, 500)
    assert int.from_bytes(data[4:6], "little") == 65533


def test_value_tables(tmp_path):
    text = '[signals.Lever]\nsignal = "Stick"\nvalues = { P = "Park", D = ["drive", 4] }\n'
    lever = small_mapping(tmp_path, text).bindings["Lever"]
    assert [read(lever, stick=raw) for raw in (1, 2, 4)] == [0, 3, 3]
    assert math.isnan(read(lever, stick=3))
    lever = small_mapping(tmp_path, text + 'otherwise = "N"').bindings["Lever"]
    assert read(lever, stick=3) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[signals]\nPedl = "Pedal"', "line 3: signals.Pedl: .*did you mean 'Pedal'"),
        ('[signals]\nPedal = "Guarded.Pedl"', "Guarded has no signal 'Pedl'; did you mean"),
        ('[signals]\nPedal = "Check"', "several messages hold Check"),
        ('[signals]\nVehicleSpeed = "Speed"', "Speed has no unit; ours is km/h"),
        ('[signals]\nVehicleSpeed = "Pedal"', "is in '%', which can't be turned into km/h"),
        ('[signals]\nLever = "Stick"', "the value tables differ"),
        ('[signals]\nLever = { signal = "Stick", values = { P = 1, D = 1 } }', "two values"),
        ("[signals]\nPedal = { constant = 120 }", "outside the range of Pedal, 0 to 100"),
        ('[signals]\nPedal = { signal = "Pedal", constant = 1 }', "give either"),
        ('[signals]\nPedal = { signal = "Pedal", facter = 2 }', "did you mean 'factor'"),
        (
            '[messages.Guarded]\nchecksum = { signal = "Alive", scheme = "crc8_autosar" }',
            "has 8 bits",
        ),
        ('[messages.Guarded]\ncounter = { signal = "Alive", last = 16 }', "can't count"),
        ("format = 3", "format 3 is newer"),
        ("[messages.Guarded]\nconstants = { Pedal = 1 }", "say who sends it"),
    ],
)
def test_a_wrong_entry_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"small\.toml.*{message}"):
        small_mapping(tmp_path, text)

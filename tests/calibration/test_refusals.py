"""A calibration that must not run is refused, with the item and the place."""

import json
import random
import re
import struct
import zlib
from contextlib import suppress

import bincopy
import pytest

from shiftbench.calibration.block import Block
from shiftbench.calibration.reading import read_calibration, read_draft
from shiftbench.calibration.validation import problems, validate
from shiftbench.errors import InputError
from tests.calibration.support import (
    DECLARED,
    default,
    design,
    edit_cell,
    rows,
    save,
    written,
)

FORMATS = ["calibration.json", "calibration.dcm", "calibration.hex", "calibration.s19", "tables"]
PEDALS = DECLARED["pedal_axis_pct"].size


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_calibration(path, design("dct7"))
    return str(caught.value)


def hex_refusal(folder, data):
    image = bincopy.BinFile()
    image.add_binary(bytes(data))
    (folder / "block.hex").write_text(image.as_ihex())
    return refusal(folder / "block.hex")


def test_each_item_is_refused_beyond_each_end_of_its_range():
    for name, item in DECLARED.items():
        for bad in (item.low - 1, item.high + 1, float("nan"), 10**400):
            cal = default()
            setattr(cal, name, bad if item.kind == "value" else [*getattr(cal, name)[:-1], bad])
            (problem,) = problems(cal)
            assert problem.startswith(name)
            assert "out of range" in problem


def test_a_limit_that_float32_cannot_hold_is_still_inside_the_range():
    cal = default()
    cal.efficiency, cal.learning_band = DECLARED["efficiency"].low, DECLARED["learning_band"].high
    assert problems(cal) == []


@pytest.mark.parametrize("program", ["normal", "eco", "sport"])
def test_crossing_lines_name_the_item_the_gears_and_the_pedal(program):
    cal = default()
    getattr(cal, f"downshift_{program}_kmh")[5 * PEDALS + 3] = 590.0
    pedal = f"{cal.pedal_axis_pct[3]:g} % pedal"
    words = f"{pedal}: upshift_{program}_kmh from gear 6 to 7 .* from gear 7 to 6 .590 km/h"
    with pytest.raises(InputError, match=words):
        validate(cal)


def test_a_line_below_that_of_the_gear_beneath():
    cal = default()
    cal.upshift_eco_kmh[2] = 500.0
    (problem,) = problems(cal)
    assert re.search("upshift_eco_kmh from gear 2 to 3 .* not lie below .* gear 1 to 2", problem)


def test_the_clutch_rules_name_their_items():
    cal = default()
    cal.clutch_hot_c = cal.clutch_critical_c
    assert re.match("clutch_hot_c .* below clutch_critical_c", problems(cal)[0])
    cal.clutch_pressure_bar[2] = cal.clutch_pressure_bar[1]
    assert problems(cal)[0].startswith("clutch_pressure_bar must start above 0 and rise")


@pytest.mark.parametrize("file", FORMATS)
def test_another_designs_calibration(tmp_path, file):
    other = default()
    other.gear_ratio[3] *= 1.001
    message = refusal(written(tmp_path, other) / file)
    assert "belongs to another design: gear_ratio at gear_axis 3" in message


def test_a_part_cut_from_another_designs_dcm(tmp_path):
    path = written(tmp_path, name="ev2") / "calibration.dcm"
    head, _, rest = path.read_text().partition("FESTWERT")
    path.write_text(head + re.search(r"(?s)FESTWERT creep_kmh.*?END", rest)[0])
    assert "belongs to another design: its design_id is" in refusal(path)


def test_a_block_whose_values_are_bad_under_a_good_crc(tmp_path):
    cal = default()
    cal.speed_axis_rpm[4] = cal.speed_axis_rpm[3]
    message = hex_refusal(tmp_path, Block(cal, "dct7").to_bytes())
    assert "speed_axis_rpm does not rise: point 5" in message


def test_damaged_blocks(tmp_path):
    good = Block(default(), "dct7").to_bytes()
    for place in [*range(4, 40), len(good) // 2, len(good) - 1]:
        damaged = bytearray(good)
        damaged[place] ^= 1
        assert "bad CRC" in hex_refusal(tmp_path, damaged)
    assert f"cut off after 500 of {len(good)} bytes" in hex_refusal(tmp_path, good[:500])
    assert "no shiftbench calibration" in hex_refusal(tmp_path, bytes(100))
    other = Block(default("ev2"), "ev2").to_bytes()
    assert "2 different calibrations" in hex_refusal(tmp_path, good + other)


@pytest.mark.parametrize(
    ("place", "word", "words"),
    [(8, 2, "format 2 is newer"), (-8, 5, "upgrade"), (-4, 9, "needs"), (24, 8, "directory")],
)
def test_a_whole_block_that_this_release_cannot_read(tmp_path, place, word, words):
    data = bytearray(Block(default(), "dct7").to_bytes())
    struct.pack_into("<I", data, place, word)
    struct.pack_into("<I", data, 4, zlib.crc32(data[8:]))
    assert words in hex_refusal(tmp_path, data)


@pytest.mark.parametrize("file", ["calibration.hex", "calibration.s19"])
def test_a_damaged_record_is_named_by_its_line(tmp_path, file):
    path = written(tmp_path) / file
    lines = path.read_text().split("\n")
    lines[4] = lines[4][:20] + ("1" if lines[4][20] == "0" else "0") + lines[4][21:]
    path.write_text("\n".join(lines))
    assert "line 5: its checksum is wrong" in refusal(path)


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("a.json", '{\n"creep_kph": 4}', "line 2: 'creep_kph' .* did you mean 'creep_kmh'"),
        ("a.json", '{"itmes": {"creep_kmh": 4}}', "did you mean 'items'"),
        ("a.json", '{"creep_kmh": NaN}', "creep_kmh is nan km/h, out of range"),
        ("a.json", '{"creep_kmh": 1' + "0" * 400 + "}", "creep_kmh is inf km/h, out of range"),
        ("a.json", '{"creep_kmh": "4"}', "creep_kmh: .* not a plain number"),
        ("a.json", '{"creep_kmh": true}', "creep_kmh: true is not a plain number"),
        ("a.json", '{"creep_kmh": 4, "creep_kmh": 5}', "given twice"),
        ("a.json", '{"launch_rpm": [1, 2]}', "launch_rpm has 2 numbers, but needs"),
        ("a.json", '{"upshift_eco_kmh": [[1, 2]]}', "upshift_eco_kmh needs .* rows of"),
        ("a.json", '{"format": 2, "anything": {}}', "format 2 is newer"),
        ("a.json", '{"creep_kmh": 4,\n}', "line 2: not valid JSON"),
        ("a.json", "[" * 100_000, "nest too deeply"),
        ("a.json", "{}", "gives no calibration item"),
        ("a.json", json.dumps({"lift_mm": [0] * 361}), "another design.* has no lift_mm"),
        ("a.dcm", "FESTWERT creep_kmh\n WERT 99\nEND", "line 1: creep_kmh is 99 km/h, out of"),
        ("a.dcm", "FESTWERT creep_kmh\n WERT fast\nEND", "line 2: creep_kmh: 'fast' is not a"),
        ("a.dcm", "FESTWERT creep_kmh\n WRET 4\nEND", "line 2: .* did you mean 'WERT'"),
        ("a.dcm", "FESTWERT creep_kmh\n WERT 4\n", "FESTWERT creep_kmh has no END"),
        ("a.dcm", "FESTWERT creep_kmh\nEND", "creep_kmh has 0 numbers"),
        ("a.dcm", 'FESTWERT creep_kmh\n EINHEIT_W "mph"\n WERT 4\nEND', "given in 'mph'"),
        ("a.dcm", "* shiftbench format 2\nFESTWERT x\nEND", "format 2 is newer"),
        ("a.csv", "name,value\ncreep_kmh,4\ncreep_kmh,5", "line 3: .* 5 km/h here, but 4 km/h"),
        ("a.csv", "name,value\nnew_item,4\nformat,2", "format 2 is newer"),
        ("a.csv", "name,value\ncreep_kmh,", "line 2: creep_kmh: the cell is empty"),
        ("a.csv", "name,value,unit\ncreep_kmh,4,5,km/h", "creep_kmh is given in '5'"),
        ("lanch_rpm.csv", "a,b\n1,2", "did you mean 'launch_rpm'"),
        ("a.hex", "", "the file is empty"),
        ("a.a2l", "ASAP2_VERSION 1 71", "not a calibration; give JSON, DCM"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files(tmp_path, file, text, words):
    (tmp_path / file).write_text(text)
    assert re.search(f"{file}.*{words}", refusal(tmp_path / file))


def test_a_value_that_slipped_into_the_next_row_of_a_dcm_map(tmp_path):
    path = written(tmp_path) / "calibration.dcm"
    path.write_text(re.sub(r"( \S+)\n(   ST/Y 2\n   WERT)", r"\n\2\1", path.read_text(), count=1))
    assert f"needs {PEDALS} values after each ST/Y" in refusal(path)


@pytest.mark.parametrize(
    ("row", "column", "cell", "words"),
    [
        (2, 3, "700", r"at shift_axis 2, pedal_axis_pct \d+ is 700 km/h, out of range"),
        (2, 3, "", "line 3: upshift_eco_kmh: the cell is empty"),
        (2, 3, "#REF!", "line 3: upshift_eco_kmh: '#REF!' is not a number"),
        (2, PEDALS, "", f"line 3: upshift_eco_kmh needs {PEDALS} numbers"),
        (2, 3, "1", "shift lines cross at .* upshift_eco_kmh from gear 2 to 3"),
        (0, 2, "0.5", "pedal_axis_pct, point 2 is 0.5 % here.* share an axis"),
        (0, 2, "99", "pedal_axis_pct does not rise"),
    ],
)
def test_bad_cells_in_a_map(tmp_path, row, column, cell, words):
    tables = written(tmp_path) / "tables"
    edit_cell(tables / "upshift_eco_kmh.csv", row, column, cell)
    assert re.search(f"upshift_eco_kmh.csv.*{words}", refusal(tables))


def test_a_bad_axis_is_blamed_on_its_own_file_even_if_that_is_read_first(tmp_path):
    tables = written(tmp_path) / "tables"
    edit_cell(tables / "downshift_eco_kmh.csv", 0, 2, "99")
    assert "downshift_eco_kmh.csv: pedal_axis_pct does not rise" in refusal(tables)


def test_a_map_with_a_row_missing(tmp_path):
    path = written(tmp_path) / "tables" / "upshift_eco_kmh.csv"
    save(path, rows(path)[:-1])
    assert "upshift_eco_kmh needs a row with the points of pedal_axis_pct" in refusal(path)


def test_lines_that_meet_only_when_rounded_are_not_written_as_integers(tmp_path):
    cal = default()
    top = (cal.gear_count - 2) * PEDALS
    cal.downshift_eco_kmh[top] = cal.upshift_eco_kmh[top] - 0.001
    written(tmp_path, cal)
    with pytest.raises(InputError, match="rounded to 16 bits: shift lines cross"):
        written(tmp_path, cal, int16=True)


@pytest.mark.parametrize("file", [*FORMATS[:4], "tables/upshift_eco_kmh.csv", "tables/scalars.csv"])
def test_random_damage_gives_a_message_and_never_a_traceback(tmp_path, file):
    path, chance, opened = written(tmp_path) / file, random.Random(4), 0
    text = path.read_text()
    for _ in range(40):
        start = chance.randrange(len(text))
        filler = "".join(chance.choices('09.,-e"[]{}:\n END', k=chance.randrange(4)))
        path.write_text(text[:start] + filler + text[start + chance.choice([1, 5, 50, 9999]) :])
        with suppress(InputError):
            opened += bool(read_draft(path))
    assert opened < 40

"""Every format reads back, also as people and other tools save it."""

import json
import struct
import zlib

import bincopy
import openpyxl
import pytest

from shiftbench.calibration.block import Block, pack_values, unpack_values
from shiftbench.calibration.reading import read_calibration
from shiftbench.calibration.values import values_of
from shiftbench.errors import InputError
from tests.calibration.support import (
    DECLARED,
    default,
    design,
    edit_cell,
    rows,
    save,
    tuned,
    written,
)

FORMATS = ["calibration.json", "calibration.dcm", "calibration.hex", "calibration.s19", "tables"]


def read(path, name="dct7"):
    return read_calibration(path, design(name))


def as_hex(path, data, address=0):
    image = bincopy.BinFile()
    image.add_binary(data, address)
    path.write_text(image.as_ihex())
    return path


@pytest.mark.parametrize("name", ["dct7", "ev2"])
def test_every_format_round_trips_to_the_bit_with_no_notice(tmp_path, name, caplog):
    written(tmp_path, tuned(name), name, address=0x8001_FF00, byte_order="big")
    assert tuned(name) != default(name)
    for file in FORMATS:
        assert read(tmp_path / file, name) == tuned(name), file
    assert not caplog.text


def test_a_16_bit_block_reads_back_rounded_and_writes_the_same_again(tmp_path):
    first = written(tmp_path / "first", tuned(), int16=True)
    cal = read(first / "calibration.hex")
    assert cal.gear_ratio == default().gear_ratio
    assert cal.upshift_eco_kmh == pytest.approx([round(v, 2) for v in tuned().upshift_eco_kmh])
    again = written(tmp_path / "again", cal, int16=True)
    assert (again / "calibration.hex").read_text() == (first / "calibration.hex").read_text()


def test_the_bare_struct_is_the_items_in_declaration_order():
    cal, expected = tuned(), b""
    for name, item in DECLARED.items():
        numbers = [getattr(cal, name)] if item.kind == "value" else getattr(cal, name)
        expected += struct.pack(f"<{item.size}{'i' if item.integer else 'f'}", *numbers)
    assert pack_values(cal) == expected
    assert unpack_values(expected) == cal


def test_the_block_is_found_in_an_image_whose_code_holds_the_magic_number(tmp_path):
    code = b"\x00\xbf" * 50 + b"SBCL" + bytes(range(200))
    data = code + Block(tuned(), "dct7").to_bytes() + b"\xff" * 64
    assert read(as_hex(tmp_path / "image.ihx", data)) == tuned()


def test_a_block_with_fewer_items_in_another_order_opens_with_a_notice(tmp_path, caplog):
    """The bytes are built from the manual, as a release with these items would write them."""
    items = [("creep_kmh", [4.5]), ("gear_ratio", default().gear_ratio), ("mass_kg", [1500])]
    values = b"".join(struct.pack(f"<{len(numbers)}f", *numbers) for _, numbers in items)
    directory = b"".join(
        struct.pack("<IHcb", zlib.crc32(name.encode()), len(numbers), b"f", 0)
        for name, numbers in items
    )
    length = 32 + len(values) + len(directory)
    rest = struct.pack("<6I", 1, length, 7, zlib.crc32(directory), len(values), len(items))
    rest += values + directory
    data = b"SBCL" + struct.pack("<I", zlib.crc32(rest)) + rest
    expected = default()
    expected.creep_kmh, expected.mass_kg = 4.5, 1500
    assert read(as_hex(tmp_path / "old.hex", data)) == expected
    assert f"gives 3 of {len(DECLARED)} items" in caplog.text


def test_an_item_missing_from_json_takes_the_designs_value_with_a_notice(tmp_path, caplog):
    path = written(tmp_path, tuned()) / "calibration.json"
    data = json.loads(path.read_text())
    del data["items"]["creep_kmh"]
    path.write_text(json.dumps(data))
    expected = tuned()
    expected.creep_kmh = default().creep_kmh
    assert read(path) == expected
    assert "take the design's values: creep_kmh" in caplog.text


def test_hand_written_json_needs_only_the_items(tmp_path):
    (tmp_path / "mine.json").write_text('{"Creep_kmh": 4}')
    assert read(tmp_path / "mine.json").creep_kmh == 4


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_partial_dcm_as_a_german_tool_saves_it(tmp_path, encoding):
    speeds = [f"{1000 + 100 * i:.8E}" for i in range(DECLARED["launch_rpm"].size)]
    text = (
        '* geändert\nKONSERVIERUNG_FORMAT 2.0\nFUNKTIONEN\n FKT Getriebe "1" "Gänge"\nEND\n\n'
        'FESTWERT CLUTCH_HOT_C\n\tLANGNAME "heiß"\n\tFUNKTION Getriebe\n\tEINHEIT_W "°C"\n'
        "\twert 180,5\nEND\n"
        f'KENNLINIE launch_rpm {len(speeds)}\n EINHEIT_W "1/min"\n'
        f" WERT {' '.join(speeds[:3])}\n WERT {' '.join(speeds[3:])}\nEND\n"
    )
    (tmp_path / "part.DCM").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    expected = default()
    expected.clutch_hot_c, expected.launch_rpm = 180.5, [float(speed) for speed in speeds]
    assert read(tmp_path / "part.DCM") == expected


def test_an_axis_moved_without_its_tables_gives_a_notice(tmp_path, caplog):
    points = default().pedal_axis_pct
    points[1] += 1
    (tmp_path / "axis.json").write_text(json.dumps({"pedal_axis_pct": points}))
    assert read(tmp_path / "axis.json").pedal_axis_pct == points
    assert "moves an axis of tables that it does not give; check: upshift" in caplog.text


@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_tables_with_decimal_commas_titles_and_blank_rows(tmp_path, delimiter, encoding):
    tables = written(tmp_path, tuned()) / "tables"
    for path in list(tables.iterdir()):
        table = [[cell.replace(".", ",").upper() for cell in row] for row in rows(path)]
        path.unlink()
        edited = [["Prüfstand 3"], [], table[0], [""] * 3, *table[1:], []]
        save(tables / path.name.upper(), edited, delimiter, encoding)
    (tables / "~$scalars.xlsx").write_bytes(b"lock")
    assert read(tables) == tuned()


def stored(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def test_one_workbook_with_a_sheet_for_each_table(tmp_path):
    tables = written(tmp_path, tuned()) / "tables"
    book = openpyxl.Workbook()
    book.active.append(["Notes on this tune"])
    names = ["scalars", "launch_rpm", "torque_limit_nm", "upshift_eco_kmh"]
    for name in names:
        sheet = book.create_sheet()
        for row in rows(tables / f"{name}.csv"):
            sheet.append([None, *map(stored, row)])
    book.save(tmp_path / "tune.xlsx")
    found, expected = values_of(read(tmp_path / "tune.xlsx")), values_of(tuned())
    for name in [*names[1:], "creep_kmh", "pedal_axis_pct"]:
        assert found[name] == expected[name]
    assert found["drag_nm"] == default().drag_nm


def test_every_sheet_of_single_values_or_of_one_curve_is_read(tmp_path):
    book = openpyxl.Workbook()
    for name in ("creep_kmh", "manual_hold_s"):
        sheet = book.create_sheet(name)
        sheet.append(["name", "value"])
        sheet.append([name, 4])
    book.save(tmp_path / "tune.xlsx")
    cal = read(tmp_path / "tune.xlsx")
    assert (cal.creep_kmh, cal.manual_hold_s) == (4, 4)
    for name, rpm in (("old", 1000), ("new", 1500)):
        sheet = book.create_sheet(name)
        sheet.append(["pedal_axis_pct", "launch_rpm"])
        for pedal in cal.pedal_axis_pct:
            sheet.append([pedal, rpm])
    book.save(tmp_path / "tune.xlsx")
    with pytest.raises(InputError, match=r"sheet 'new'.* 1500 rpm here, but 1000 .* sheet 'old'"):
        read(tmp_path / "tune.xlsx")


def test_one_programs_maps_can_be_copied_over_anothers(tmp_path):
    tables = written(tmp_path) / "tables"
    for way in ("up", "down"):
        (tables / f"{way}shift_eco_kmh.csv").write_text(
            (tables / f"{way}shift_sport_kmh.csv").read_text()
        )
    assert read(tables).upshift_eco_kmh == default().upshift_sport_kmh


def test_one_table_alone_and_the_whole_output_folder(tmp_path):
    path = written(tmp_path) / "tables" / "upshift_normal_kmh.csv"
    edit_cell(path, 2, 4, "40.25")
    expected = default()
    expected.upshift_normal_kmh[len(expected.pedal_axis_pct) + 3] = 40.25
    assert read(tmp_path) == expected
    assert read(path.rename(tmp_path / "my try.csv")) == expected

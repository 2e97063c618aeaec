"""Other people's tools accept the files, and find the same numbers in them."""

import json
import logging
import shutil
import struct
import subprocess
import sysconfig
import zlib

import numpy as np
import pytest

from shiftbench.calibration.block import Block
from shiftbench.calibration.comparing import roundings
from shiftbench.calibration.lift import LiftTable
from shiftbench.calibration.reading import read_calibration
from shiftbench.calibration.writing import write_calibration_files
from shiftbench.firmware_gen.compiler import STRICT_FLAGS, find_compiler, find_zig
from tests.calibration.support import (
    DECLARED,
    a2l_blocks,
    default,
    design,
    tuned,
    values_by_a2l,
    written,
)
from tests.firmware_gen.support import needs_compiler

intelhex = pytest.importorskip("intelhex", reason="needs intelhex")
A2LTOOL = shutil.which("a2ltool", path=sysconfig.get_path("scripts")) or shutil.which("a2ltool")
AWKWARD_NAME = 'Größe "7" */ #error \\\n/end MODULE ??/'
BLOCKS = {
    "dct7": lambda: Block(tuned(), AWKWARD_NAME),
    "ev2 big-endian": lambda: Block(tuned("ev2"), "ev2", 0x8001_FF00, "big"),
    "dct7 int16": lambda: Block(tuned(), "dct7", 0x2_0000, int16=True),
    "ev2 int16 big-endian": lambda: Block(tuned("ev2"), "ev2", 0, "big", int16=True),
    "valvetrain": lambda: Block(LiftTable.of(design("valvetrain")), "valvetrain"),
}
DUMP = r"""
#include <stdio.h>
#include "calibration.h"
int main(void)
{
    CalibrationBlock copy = calibration_block;
    unsigned char *bytes = (unsigned char *)&copy;
    int accepted = 0;
    for (size_t i = 0; i < sizeof copy; i++) {
        printf("%02x", bytes[i]);
        bytes[i] ^= 0x10;
        accepted += calibration_check(&copy);
        bytes[i] ^= 0x10;
    }
    printf(" %d %d\n", calibration_check(&copy), accepted);
    return 0;
}
"""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    made = {name: (tmp_path_factory.mktemp("files"), make()) for name, make in BLOCKS.items()}
    for folder, block in made.values():
        write_calibration_files(folder, block)
    return made


def image(folder):
    return intelhex.IntelHex(str(folder / "calibration.hex"))


def from_hex(folder):
    return values_by_a2l((folder / "calibration.a2l").read_text(), image(folder).gets)


def from_json(folder):
    return json.loads((folder / "calibration.json").read_text())["items"]


@pytest.mark.skipif(A2LTOOL is None, reason="needs a2ltool")
@pytest.mark.parametrize("name", BLOCKS)
def test_a2ltool_passes_the_a2l_strictly(folders, name):
    command = [A2LTOOL, folders[name][0] / "calibration.a2l", "--check", "--strict"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "No problems found" in done.stdout


def test_the_a2l_gives_units_limits_access_and_measurements(folders):
    text = (folders["dct7"][0] / "calibration.a2l").read_text(encoding="ascii")
    characteristics, axes = a2l_blocks(text, "CHARACTERISTIC"), a2l_blocks(text, "AXIS_PTS")
    methods = a2l_blocks(text, "COMPU_METHOD")
    for name, item in DECLARED.items():
        words = axes[name] if item.kind == "axis" else characteristics[name]
        limits = words[8:10] if item.kind == "axis" else words[7:9]
        assert [float(limit) for limit in limits] == [item.low, item.high]
        assert (methods[words[6]][4].strip('"') or "-") == item.unit
        assert ("READ_ONLY" in words) == item.structural
    assert len(a2l_blocks(text, "MEASUREMENT")) >= 10


def test_xcp_is_described_only_for_the_layout_that_tcu_has(folders):
    assert "XCP_ON_CAN" in (folders["dct7"][0] / "calibration.a2l").read_text()
    other = (folders["ev2 big-endian"][0] / "calibration.a2l").read_text()
    assert "IF_DATA" not in other
    assert a2l_blocks(other, "MEASUREMENT")


@pytest.mark.parametrize("name", ["dct7", "ev2 big-endian", "valvetrain"])
def test_the_hex_holds_the_json_values_at_the_a2l_addresses(folders, name):
    folder, block = folders[name]
    found, stated = from_hex(folder), from_json(folder)
    assert found.keys() == stated.keys()
    for item, value in stated.items():
        assert np.array_equal(found[item], np.float32(value)), item
        assert np.array_equal(
            found[item].ravel(), np.float32(getattr(block.calibration, item)).flat
        )


@pytest.mark.parametrize("name", ["dct7 int16", "ev2 int16 big-endian"])
def test_the_reported_rounding_error_is_the_one_in_the_hex(folders, name):
    folder, block = folders[name]
    found, stated = from_hex(folder), from_json(folder)
    errors = {item: np.abs(found[item] - stated[item]).max() for item in stated}
    shares = {item: errors[item] / (np.abs(stated[item]).max() or 1) for item in stated}
    reported = roundings(block)
    assert reported[0].share == pytest.approx(max(shares.values()), rel=0.01)
    for each in reported:
        slack = 2e-7 * np.abs(stated[each.item.name]).max()
        assert each.error == pytest.approx(errors[each.item.name], abs=slack)
        assert each.error <= each.step / 2 + slack
    header = (folder / "calibration.h").read_text()
    assert not any(line.lstrip().startswith("float") for line in header.splitlines())
    assert "uint16_t upshift_normal_kmh[" in header


@pytest.mark.parametrize("name", BLOCKS)
def test_the_header_gives_version_length_and_crc(folders, name):
    folder, block = folders[name]
    data = image(folder).tobinstr()
    order = "<" if block.byte_order == "little" else ">"
    assert image(folder).minaddr() == block.address
    assert struct.unpack_from(f"{order}4I", data) == (
        0x4C434253,
        zlib.crc32(data[8:]),
        1,
        len(data),
    )


@pytest.mark.parametrize("name", BLOCKS)
def test_the_s_records_hold_what_the_hex_does(folders, name):
    memory, kinds = {}, set()
    for line in (folders[name][0] / "calibration.s19").read_text().splitlines():
        record, kind = bytes.fromhex(line[2:]), int(line[1])
        assert sum(record) % 256 == 255
        kinds.add(kind)
        if kind in (1, 2, 3):
            address = int.from_bytes(record[1 : kind + 2], "big")
            memory.update(enumerate(record[kind + 2 : -1], address))
    assert memory == image(folders[name][0]).todict()
    assert kinds - {0, 5} in ({1, 9}, {2, 8}, {3, 7})


@needs_compiler
@pytest.mark.parametrize("name", ["dct7", "dct7 int16", "valvetrain"])
def test_the_compiled_block_equals_the_hex_and_notices_every_damaged_byte(folders, name):
    folder = folders[name][0]
    (folder / "dump.c").write_text(DUMP)
    find_compiler().run([*STRICT_FLAGS, "-O1", "dump.c", "calibration.c", "-o", "dump.exe"], folder)
    dump, intact, accepted = subprocess.check_output([folder / "dump.exe"], text=True).split()
    assert bytes.fromhex(dump) == image(folder).tobinstr()
    assert (intact, accepted) == ("1", "0")


@pytest.mark.skipif(find_zig() is None, reason="needs the ziglang extra")
def test_a_big_endian_compiler_gives_the_big_endian_hex(folders):
    folder = folders["ev2 int16 big-endian"][0]
    target = ["-target", "powerpc-freestanding-eabi", "-O1"]
    find_zig().run([*target, "-c", "calibration.c", "-o", "block.o"], folder)
    assert image(folder).tobinstr() in (folder / "block.o").read_bytes()


def dcm_reader(path):
    reader = pytest.importorskip("dcmReader.dcm_reader", reason="needs dcmReader").DcmReader()
    reader.read(str(path))
    return reader


@pytest.mark.parametrize("name", ["dct7", "valvetrain"])
def test_dcmreader_finds_the_json_values(folders, name, caplog):
    folder = folders[name][0]
    reader, stated = dcm_reader(folder / "calibration.dcm"), from_json(folder)
    found = {each.name: each.value for each in reader.get_parameters()}
    found |= {each.name: each.values for each in reader.get_distributions()}
    for curve in reader.get_group_characteristic_lines():
        assert list(curve.values) == stated[curve.x_mapping]
        found[curve.name] = list(curve.values.values())
    for table in reader.get_group_characteristic_maps():
        assert list(table.values) == stated[table.y_mapping]
        assert all(list(row) == stated[table.x_mapping] for row in table.values.values())
        found[table.name] = [list(row.values()) for row in table.values.values()]
    assert found == stated
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert max(map(len, (folder / "calibration.dcm").read_text().splitlines())) <= 132


def test_a_dcm_that_dcmreader_changed_and_wrote_is_read(tmp_path):
    reader = dcm_reader(written(tmp_path) / "calibration.dcm")
    next(each for each in reader.get_parameters() if each.name == "creep_kmh").value = 4.5
    reader.write(str(tmp_path / "theirs.dcm"), sort_entries=False)
    expected = default()
    expected.creep_kmh = 4.5
    assert read_calibration(tmp_path / "theirs.dcm", design("dct7")) == expected

"""`shiftbench firmware --target cortex-m`, and `run --emulate`."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import intelhex
import pytest
from elftools.elf.elffile import ELFFile

from shiftbench.calibration.block import Block
from shiftbench.calibration.reading import read_calibration
from shiftbench.cli import main
from shiftbench.firmware_gen.cortex_m import toolchain
from shiftbench.firmware_gen.cortex_m.build import Firmware
from shiftbench.hil.engines.emulator import EmulatedController
from shiftbench.hil.runs import drive
from shiftbench.hil.services import tester
from shiftbench.hil.session import Session
from tests.firmware_gen.support import needs_qemu
from tests.hil.services.support import host_a2l
from tests.hil.support import car, scenario
from tests.hil.twin import Twin


@pytest.fixture(scope="module", params=toolchain.NAMES)
def folder(request, tmp_path_factory):
    if toolchain.find_toolchain(request.param) is None:
        pytest.skip(f"needs {request.param} for Cortex-M")
    folder = tmp_path_factory.mktemp(request.param) / "image"
    flags = ["--target", "cortex-m", "--toolchain", request.param]
    assert main(["firmware", "dct7", *flags, "-o", str(folder)]) == 0
    return folder


def symbols_of(folder):
    with (folder / "firmware.elf").open("rb") as file:
        table = ELFFile(file).get_section_by_name(".symtab")
        return {
            s.name: range(s["st_value"], s["st_value"] + s["st_size"]) for s in table.iter_symbols()
        }


def test_the_image_fits_128_kib_of_flash_and_16_of_ram(folder):
    assert intelhex.IntelHex(str(folder / "firmware.hex")).maxaddr() < 128 * 1024
    in_ram = [s for s in symbols_of(folder).values() if s.start >= 0x20000000]
    assert max(symbol.stop for symbol in in_ram) <= 0x20000000 + 16 * 1024


def test_the_a2l_has_the_addresses_of_the_image(folder):
    a2l, symbols = (folder / "firmware.a2l").read_text(), symbols_of(folder)
    measured = [int(address, 16) for address in re.findall(r"ECU_ADDRESS (\w+)", a2l)]
    assert len(measured) >= 10
    assert all(address in symbols["ecu"] for address in measured)
    address = int(re.search(r"CHARACTERISTIC mass_kg .*?VALUE (\w+)", a2l, re.DOTALL)[1], 16)
    stored = intelhex.IntelHex(str(folder / "firmware.hex")).gets(address, 4)
    assert memoryview(stored).cast("f")[0] == car("dct7").calibration.mass_kg


def test_the_epk_is_in_the_hex_file_and_tells_builds_apart(folder):
    a2l = (folder / "firmware.a2l").read_text()
    epk, address = re.search(r'\bEPK "(.*)"\s+ADDR_EPK (\w+)', a2l).groups()
    flash = intelhex.IntelHex(str(folder / "firmware.hex"))
    assert flash.gets(int(address, 16), len(epk)).decode() == epk
    assert epk not in host_a2l().text


def test_the_epk_follows_the_code_and_the_design_but_not_the_tuning():
    block = Block(car("dct7").calibration, "dct7")
    tuned = replace(block, calibration=replace(block.calibration, mass_kg=1234.0))
    others = [Firmware(block, float32=True), Firmware(Block(car("ev2").calibration, "ev2"))]
    first, *rest = (each.sources()["epk.h"] for each in [Firmware(block), Firmware(tuned), *others])
    assert [epk == first for epk in rest] == [True, False, False]


def test_the_calibration_can_be_read_back_from_the_hex_file(folder):
    assert read_calibration(folder / "firmware.hex", car("dct7").design) == car("dct7").calibration


@needs_qemu
def test_the_hex_file_drives_as_python_does(folder):
    twin = Twin(car("dct7"), hex_text=(folder / "firmware.hex").read_text())
    launch = scenario("duration_s = 2\nstart = { pedal_pct = 60 }")
    with Session(car("dct7"), launch, controller=twin) as session:
        drive(session)
        assert session.now["speed_kmh"] > 5


@needs_qemu
def test_it_prints_the_version_that_the_ecu_gives_its_calibration(tmp_path, capsys):
    assert main(["firmware", "ev2", "--target", "cortex-m", "-o", str(tmp_path)]) == 0
    node = EmulatedController(car("ev2"), hex_text=(tmp_path / "firmware.hex").read_text())
    _, version = tester.Tester(node.tick).versions()
    node.close()
    assert f"version {version:08X}" in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_makefile_builds_the_same_image(folder):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    subprocess.run(["make", "-s"], cwd=folder / "src", env=os.environ | {"PATH": path}, check=True)
    assert symbols_of(folder / "src") == symbols_of(folder)


@needs_qemu
def test_run_takes_one_flag_for_the_emulator(tmp_path):
    (tmp_path / "creep.toml").write_text("duration_s = 1")
    for name, flags in (("desk", []), ("qemu", ["--emulate"])):
        assert (
            main(["run", "dct7", str(tmp_path / "creep.toml"), "-o", str(tmp_path / name), *flags])
            == 0
        )
    assert (tmp_path / "qemu/can.log").read_bytes() == (tmp_path / "desk/can.log").read_bytes()
    assert "QEMU" in json.loads((tmp_path / "qemu/summary.json").read_text())["bench"]["emulator"]


@needs_qemu
def test_the_m4f_passes_a_scenario(tmp_path):
    flags = ["--emulate", "--target", "cortex-m4f", "-o", str(tmp_path / "run")]
    assert main(["run", "dct7", "upshift_off_pedal", *flags]) == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["bench"]["emulator"], bool(summary["shifts"])) == ("QEMU mps2-an386", True)


def test_a_target_needs_the_emulator(capsys):
    assert main(["test", "dct7", "launch", "--target", "cortex-m4f"]) == 2
    assert "add --emulate" in capsys.readouterr().err


def test_a_calibration_file_goes_into_the_block(tmp_path):
    (tmp_path / "mine.json").write_text('{"format": 1, "items": {"mass_kg": 1777}}')
    flags = ["--calibration", str(tmp_path / "mine.json"), "-o", str(tmp_path / "out")]
    assert main(["firmware", "dct7", *flags]) == 0
    assert ".mass_kg = 1777.0f," in (tmp_path / "out" / "calibration.c").read_text()


def test_without_a_toolchain_nothing_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(toolchain, "find_toolchain", lambda *_: None)
    assert main(["firmware", "ev2", "--target", "cortex-m", "-o", str(tmp_path / "out")]) == 3
    assert "shiftbench[ziglang]" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_flag_of_the_image_is_refused_for_the_library(capsys):
    assert main(["firmware", "ev2", "--xcp-writes"]) == 2
    assert "add --target cortex-m" in capsys.readouterr().err

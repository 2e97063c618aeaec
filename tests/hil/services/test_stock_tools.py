"""pyxcp and udsoncan against the ECU of `tcu`, and against the firmware in QEMU."""

import re
import shutil
import struct
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import bincopy
import numpy as np
import pytest

from shiftbench import __version__
from shiftbench.calibration.block import Block, pack_values
from shiftbench.calibration.reading import read_calibration
from shiftbench.calibration.writing import write_calibration_files
from shiftbench.firmware_gen.cortex_m.build import Firmware, write_image
from shiftbench.firmware_gen.cortex_m.toolchain import require_toolchain
from shiftbench.hil.engines.emulator import EmulatedController
from shiftbench.hil.rig.signals import Signal
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.services.upload import read_working_page, save_page
from tests.firmware_gen.support import needs_qemu
from tests.hil.services.support import A2l, Drive, ToolBus, dct7, stock_uds, stock_xcp

udsoncan = pytest.importorskip("udsoncan")
pyxcp_daq = pytest.importorskip("pyxcp.daq_stim")
pyxcp_types = pytest.importorskip("pyxcp.types")

FIRMWARE = pytest.param("firmware", marks=needs_qemu)
PYXCP_TYPES = {"FLOAT32_IEEE": "F32", "SBYTE": "I8", "SLONG": "I32"}
# Ten measurements, the plant's truth behind each, and how far its sensor may be off.
STREAMED = {
    "speed_kmh": (Signal.SPEED_KMH, 1.0),
    "engine_speed_rpm": (Signal.INPUT_SPEED_RPM, 100),
    "shaft1_speed_rpm": (Signal.SHAFT1_SPEED_RPM, 100),
    "pedal_pct": (Signal.PEDAL_PCT, 0.5),
    "brake_pct": (Signal.BRAKE_PCT, 0.5),
    "clutch1_pressure_bar": (Signal.CLUTCH1_PRESSURE_BAR, 0.5),
    "clutch1_temperature_c": (Signal.CLUTCH1_TEMPERATURE_C, 3),
    "gear": (Signal.GEAR, 0),
    "preselected_gear": (Signal.EVEN_GEAR, 0),
    "active_codes": (Signal.ACTIVE_CODES, 0),
}
CODECS = {
    0x0100: "b", 0x0101: ">h", 0x0102: ">h", 0x0103: "B", 0x0104: ">I", 0x0110: ">3h",
    0x0120: ">4H", 0xF182: ">I", 0xF189: "16s",
}  # fmt: skip


@dataclass
class Target:
    a2l_path: Path
    start: object

    @property
    def a2l(self):
        return A2l(self.a2l_path.read_text())


@pytest.fixture(scope="module", params=["tcu", FIRMWARE])
def target(request, tmp_path_factory):
    folder, car = tmp_path_factory.mktemp(request.param), dct7()
    if request.param == "tcu":
        write_calibration_files(folder, Block(car.calibration, car.name))
        return Target(folder / "calibration.a2l", lambda: EcuNode(car, xcp_writes=True))
    toolchain = require_toolchain()
    write_image(folder, Firmware(Block(car.calibration, car.name), xcp_writes=True), toolchain)
    image = (folder / "firmware.hex").read_text()
    return Target(folder / "firmware.a2l", lambda: EmulatedController(car, hex_text=image))


def speed_at_which_second_is_preselected(drive):
    drive.drive(brake_pct=0, pedal_pct=45)
    while (
        drive.now["even_gear"] == 2 or drive.now["shaft2_state"] == 0 or drive.now["speed_kmh"] < 5
    ):
        assert drive.now["speed_kmh"] < 40
        drive.advance(1)
    speed_kmh = drive.now["speed_kmh"]
    drive.drive(brake_pct=60, pedal_pct=0)
    drive.advance(250)
    return speed_kmh


def test_the_a2l_passes_an_independent_check(target):
    tool = shutil.which("a2ltool", path=Path(sys.executable).parent) or shutil.which("a2ltool")
    if not tool:
        pytest.skip("needs a2ltool")
    cleaned = target.a2l_path.with_name("cleaned.a2l")
    command = [tool, target.a2l_path, "--check", "--strict", "--ifdata-cleanup", "-o", cleaned]
    subprocess.run(command, check=True, capture_output=True)
    # The clean-up removes each IF_DATA that doesn't follow the file's A2ML.
    assert cleaned.read_text().count("/begin IF_DATA") == target.a2l.text.count("/begin IF_DATA")


def test_pyxcp_moves_the_preselection_of_the_next_launch(target, tmp_path):
    a2l = target.a2l
    address = a2l.address("preselect_second_kmh")
    with (
        Drive(target.start(), start={"brake_pct": 30}) as drive,
        stock_xcp(ToolBus(drive.wire), a2l) as xcp,
    ):
        drive.advance(100)
        assert struct.unpack("<f", xcp.shortUpload(4, address)) == (15,)
        assert speed_at_which_second_is_preselected(drive) == pytest.approx(15, abs=1)
        xcp.setMta(address)
        xcp.download(struct.pack("<f", 22))
        assert speed_at_which_second_is_preselected(drive) == pytest.approx(22, abs=1)
        xcp.setCalPage(0x83, 0, 1)
        assert struct.unpack("<f", xcp.shortUpload(4, address)) == (15,)
        assert speed_at_which_second_is_preselected(drive) == pytest.approx(15, abs=1)
        save_page(tmp_path / "tuned.json", read_working_page(drive.wire), "dct7")
        assert drive.result().passed
    saved = read_calibration(tmp_path / "tuned.json", dct7().design)
    assert saved == replace(dct7().calibration, preselect_second_kmh=22)


def test_pyxcp_reads_sums_and_writes_in_blocks(target):
    a2l, cal = target.a2l, dct7().calibration
    start, size = a2l.segment
    with Drive(target.start()) as drive, stock_xcp(ToolBus(drive.wire), a2l) as xcp:
        assert not xcp.getStatus().sessionStatus.daqRunning
        assert xcp.identifier(0).startswith(f"shiftbench {__version__}")
        (segment,) = xcp.getPagInfo()["segments"]
        assert (segment["address"], segment["length"], segment["maxPages"]) == (start, size, 2)
        (event,) = xcp.getDaqInfo()["channels"]
        assert (event["name"], event["cycle"]) == ("10 ms", 1)
        assert event["unit"] == "EVENT_CHANNEL_TIME_UNIT_10MS"

        assert xcp.getCommModeInfo().commModeOptional.masterBlockMode
        later = [float(round(speed + 1)) for speed in cal.upshift_sport_kmh]
        xcp.push(a2l.address("upshift_sport_kmh"), 0, struct.pack("<64f", *later))
        xcp.push(a2l.address("launch_rpm"), 0, struct.pack("<2f", 1111, 1222))
        with pytest.raises(pyxcp_types.XcpResponseError, match="ERR_OUT_OF_RANGE"):
            xcp.push(a2l.address("downshift_sport_kmh"), 0, struct.pack("<64f", *later))
        with pytest.raises(pyxcp_types.XcpResponseError, match="ERR_WRITE_PROTECTED"):
            xcp.push(a2l.address("gear_ratio"), 0, struct.pack("<10f", *range(10)))

        tuned = replace(cal, upshift_sport_kmh=later, launch_rpm=[1111, 1222, *cal.launch_rpm[2:]])
        xcp.setMta(start)
        page = xcp.fetch(size)
        assert page == pack_values(tuned)
        xcp.setMta(start)
        answer = xcp.buildChecksum(size)
        assert (answer.checksumType, answer.checksum) == ("XCP_CRC_32", zlib.crc32(page))
        xcp.copyCalPage(0, 1, 0, 0)
        xcp.setMta(start)
        assert xcp.buildChecksum(size).checksum == zlib.crc32(pack_values(cal))


def test_the_ecu_has_the_epk_that_its_a2l_names(target):
    a2l = target.a2l
    epk, address = re.search(r'\bEPK "(.*)"', a2l.text)[1], a2l.number(r"ADDR_EPK (\w+)")
    with Drive(target.start()) as drive, stock_xcp(ToolBus(drive.wire), a2l) as xcp:
        xcp.setMta(address)
        assert xcp.fetch(len(epk)).decode() == xcp.identifier(5) == epk


def test_pyxcp_streams_ten_signals(target):
    a2l, rows, stamps_ns = target.a2l, [], []

    class Collector(pyxcp_daq.DaqOnlinePolicy):
        def initialize(self):
            pass

        def finalize(self):
            pass

        def on_daq_list(self, daq_list, received_ns, ecu_ns, payload):
            rows.append(payload)
            stamps_ns.append(ecu_ns)

    places = {name: a2l.measurement(name) for name in STREAMED}
    wanted = [(name, address, 0, PYXCP_TYPES[kind]) for name, (address, kind) in places.items()]
    event = a2l.number(r'/begin EVENT "[^"]*" "[^"]*" (\d+)')
    daq_list = pyxcp_daq.DaqList("ten", event, False, True, wanted, 0, 1)
    # With true sensors and no delay, a measurement is the plant's value.
    start = {"speed_kmh": 20, "gear": 1, "pedal_pct": 60}
    with Drive(target.start(), start=start, plant={"realism": "ideal"}) as drive:
        bus = ToolBus(drive.wire)
        with stock_xcp(bus, a2l, lambda: Collector([daq_list])) as xcp:
            daq = xcp.transport.policy
            daq.setup()
            drive.advance(30)
            daq.start()
            truth = drive.advance(50).samples
            bus.deliver(drive.tap.answers)
            drive.tap.answers = []
            daq.stop()
            give_up_s = time.monotonic() + 20
            while len(rows) < 51 and time.monotonic() < give_up_s:
                time.sleep(0.01)
    assert len(rows) == 51
    assert set(np.diff(stamps_ns)) == {10_000_000}
    names = [name for name, _ in daq.daq_lists[0].headers]
    columns = dict(zip(names, np.array(rows[1:]).T, strict=True))
    for name, (signal, tolerance) in STREAMED.items():
        # The plant's gear holds when the dogs meet, and the controller's once the fork is home.
        late_steps = 2 if "gear" in name else 0
        assert np.sum(abs(columns[name] - truth[:, signal]) > tolerance) <= late_steps, name
    assert np.ptp(columns["speed_kmh"]) > 3


def test_udsoncan_reads_and_clears_the_code_of_a_fault(target):
    with (
        Drive(target.start(), start={"speed_kmh": 50, "pedal_pct": 20}) as drive,
        stock_uds(ToolBus(drive.wire), data_identifiers=CODECS) as uds,
    ):
        drive.advance(100)
        assert uds.get_dtc_by_status_mask(0xFF).service_data.dtcs == []
        before = drive.now
        drive.inject(kind="sensor_dead", target="output_speed", for_s=0.6)
        drive.advance(50)
        (code,) = uds.get_dtc_by_status_mask(0xFF).service_data.dtcs
        # P0720 is SAE J2012's output speed sensor circuit.
        assert (code.id, code.status.test_failed, code.status.confirmed) == (0x072000, True, True)
        (code,) = uds.get_dtc_snapshot_by_dtc_number(code.id).service_data.dtcs
        frozen = {snapshot.did: snapshot.data[0] for snapshot in code.snapshots}
        assert frozen[0x0100] == before["gear"]
        assert frozen[0x0101] == pytest.approx(before["speed_kmh"], abs=2)
        assert frozen[0x0103] == 20
        assert 10 <= frozen[0x0104] <= 15

        drive.advance(300)
        (code,) = uds.get_dtc_by_status_mask(0xFF).service_data.dtcs
        assert (code.status.test_failed, code.status.confirmed) == (False, True)
        uds.clear_dtc()
        assert uds.get_number_of_dtc_by_status_mask(0xFF).service_data.dtc_count == 0
        drive.advance(2)
        assert drive.now["stored_codes"] == 0
        with pytest.raises(udsoncan.exceptions.NegativeResponseException, match="ConditionsNot"):
            uds.ecu_reset(1)


def test_udsoncan_reads_identifiers_and_runs_the_routine(target):
    with (
        Drive(target.start(), start={"brake_pct": 30}) as drive,
        stock_uds(ToolBus(drive.wire), data_identifiers=CODECS) as uds,
    ):
        drive.advance(100)
        uds.tester_present()
        values = uds.read_data_by_identifier(list(CODECS)).service_data.values
        assert values[0xF189][0].decode().strip() == __version__
        assert values[0xF182] == (zlib.crc32(pack_values(dct7().calibration)),)
        assert values[0x0100] == (drive.now["tcu_gear"],)
        assert values[0x0102][0] == pytest.approx(drive.now["input_speed_rpm"], abs=20)
        assert values[0x0110] == pytest.approx([dct7().parameters.oil_temperature_c] * 3, abs=2)
        assert len(uds.get_supported_dtc().service_data.dtcs) > 20
        assert uds.change_session(3).service_data.p2_server_max == 0.05
        uds.start_routine(0x0201)
        assert uds.read_data_by_identifier_first(0x0120) == pytest.approx([10000] * 4, abs=50)
        uds.ecu_reset(1)
        drive.advance(5)
        assert uds.read_data_by_identifier_first(0x0104) == (0,)
        drive.advance(50)
        assert drive.result().passed


@pytest.mark.parametrize("target", [FIRMWARE], indirect=True)
def test_firmware_with_a_damaged_calibration_says_so_and_takes_no_write(target):
    a2l, image = target.a2l, bincopy.BinFile(str(target.a2l_path.with_suffix(".hex")))
    address = a2l.address("preselect_second_kmh")
    # The value is in range, so only the CRC can tell.
    image.add_binary(struct.pack("<f", 16), address, overwrite=True)
    node = EmulatedController(dct7(), hex_text=image.as_ihex())
    with Drive(node, start={"pedal_pct": 30}) as drive:
        with stock_uds(ToolBus(drive.wire)) as uds:
            drive.advance(50)
            (code,) = uds.get_dtc_by_status_mask(0x01).service_data.dtcs
        # An open clutch still drags a little.
        assert (code.id, abs(drive.now["clutch1_torque_nm"]) < 3) == (0x060200, True)
        with stock_xcp(ToolBus(drive.wire), a2l) as xcp:
            xcp.setMta(address)
            with pytest.raises(pyxcp_types.XcpResponseError, match="ERR_WRITE_PROTECTED"):
                xcp.download(struct.pack("<f", 15))

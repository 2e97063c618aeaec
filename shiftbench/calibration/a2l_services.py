"""Tells an XCP master, in A2L, how to reach the ECU and what it can measure."""

from pathlib import Path
from string import Template

from shiftbench.calibration.a2l import Interface, Measurement
from shiftbench.controller.codes import CODE_COUNT
from shiftbench.dbc.database import database
from shiftbench.ecu import daq, identifiers, pages, xcp
from shiftbench.ecu.identity import HOST_EPK
from shiftbench.ecu.measurements import Measured, offset_of
from shiftbench.ecu.xcp_codes import Command
from shiftbench.ecu.xcp_memory import EVENT_NAME

# Where `shiftbench tcu` shows its measurements. An image shows them where they really are.
HOST_MEASUREMENT_ADDRESS = 0x20000000
_BITRATE = 500000
_REAL = "FLOAT32_IEEE"
_MANDATORY = {Command.CONNECT, Command.DISCONNECT, Command.GET_STATUS, Command.SYNCH}
_ON_THE_EVENT = """\
/begin IF_DATA XCP
  /begin DAQ_EVENT FIXED_EVENT_LIST EVENT 0 /end DAQ_EVENT
/end IF_DATA"""
# Values that the DBC has too are described as there.
_AS_IN_DBC = {
    Measured.SPEED_KMH: "VehicleSpeed",
    Measured.ENGINE_SPEED_RPM: "EngineSpeed",
    Measured.SHAFT1_SPEED_RPM: "Shaft1Speed",
    Measured.SHAFT2_SPEED_RPM: "Shaft2Speed",
    Measured.PEDAL_PCT: "Pedal",
    Measured.BRAKE_PCT: "Brake",
    Measured.CLUTCH1_PRESSURE_BAR: "Clutch1Pressure",
    Measured.CLUTCH2_PRESSURE_BAR: "Clutch2Pressure",
    Measured.CLUTCH1_REQUEST_BAR: "Clutch1Request",
    Measured.CLUTCH2_REQUEST_BAR: "Clutch2Request",
    Measured.TORQUE_REQUEST_NM: "TorqueRequest",
    Measured.CLUTCH1_TEMPERATURE_C: "Clutch1Temperature",
    Measured.CLUTCH2_TEMPERATURE_C: "Clutch2Temperature",
    Measured.GRADE_PCT: "Grade",
    Measured.GEAR: "Gear",
    Measured.TARGET_GEAR: "TargetGear",
    Measured.PRESELECTED_GEAR: "PreselectedGear",
    Measured.RANGE_STATE: "RangeState",
    Measured.CLUTCH_STATE: "ClutchState",
    Measured.SHAFT1_STATE: "Shaft1State",
    Measured.SHAFT2_STATE: "Shaft2State",
    Measured.MOTOR_STATE: "MotorState",
    Measured.ACTIVE_CODES: "ActiveCodes",
}
_LEARNED = {
    Measured.CLUTCH1_KISS_SHARE: "Learned kiss point of clutch 1, over the calibrated one",
    Measured.CLUTCH2_KISS_SHARE: "Learned kiss point of clutch 2, over the calibrated one",
    Measured.CLUTCH1_GAIN_SHARE: "Learned gain of clutch 1, over the calibrated one",
    Measured.CLUTCH2_GAIN_SHARE: "Learned gain of clutch 2, over the calibrated one",
}


def a2l_parts(
    measurement_address: int = HOST_MEASUREMENT_ADDRESS, epk: str = HOST_EPK
) -> Interface:
    """Describe an ECU whose measurement memory starts at this address."""
    measurements = [_measurement(each, measurement_address + offset_of(each)) for each in Measured]
    texts = _filled("xcp.aml"), _filled("module.a2l"), _filled("pages.a2l")
    return Interface(measurements, *texts, epk)


def _measurement(each: Measured, address: int) -> Measurement:
    name = each.name.lower()
    if each in _LEARNED:
        return Measurement(name, _LEARNED[each], address, _REAL, "-", 0, 2, if_data=_ON_THE_EVENT)
    signals = (signal for message in database().messages for signal in message.signals)
    signal = next(signal for signal in signals if signal.name == _AS_IN_DBC[each])
    # The low bytes of a word come first, so a small number can be read as a shorter type.
    whole = "SBYTE" if signal.length < 8 else "SLONG"
    choices = {number: str(word) for number, word in (signal.choices or {}).items()}
    return Measurement(
        name,
        signal.comment or signal.name,
        address,
        _REAL if signal.unit else whole,
        signal.unit or "-",
        signal.minimum or 0,
        2**CODE_COUNT - 1 if each is Measured.ACTIVE_CODES else signal.maximum or 0,
        choices=choices if name.endswith("_state") else {},
        if_data=_ON_THE_EVENT,
    )


def _filled(name: str) -> str:
    optional = [command for command in Command if command not in _MANDATORY]
    template = (Path(__file__).parent / "a2l_templates" / name).read_text(encoding="ascii")
    return Template(template).substitute(
        command_numbers=",\n        ".join(f'"{c.name}" = {c.value}' for c in optional),
        optional_commands="\n    ".join(f"OPTIONAL_CMD {c.name}" for c in optional),
        block_frames=xcp.MAX_BLOCK_FRAMES,
        block_gap=xcp.BLOCK_GAP,
        lists=daq.MAX_LISTS,
        odt_bytes=daq.ODT_BYTES,
        event=EVENT_NAME,
        unit_10_ms=daq.UNIT_10_MS,
        master_id=f"0x{identifiers.XCP_MASTER_ID:X}",
        slave_id=f"0x{identifiers.XCP_SLAVE_ID:X}",
        bitrate=_BITRATE,
        page_count=pages.PAGE_COUNT,
        working=pages.WORKING,
        reference=pages.REFERENCE,
    )

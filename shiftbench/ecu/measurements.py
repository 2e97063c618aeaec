"""What XCP can measure: a copy of the controller's main values, taken after each step.

The controller computes in doubles, which don't fit a DAQ frame and whose places would differ from
one compiler to the next.
"""

from enum import IntEnum

from shiftbench.controller.step import Controller
from shiftbench.ecu.octets import WORD_BYTES, put_word
from shiftbench.portable.bits import float32_bits
from shiftbench.portable.records import Byte


class Measured(IntEnum):
    """Each has one word of the measurement memory, in this order. Add new ones at the end."""

    SPEED_KMH = 0
    ENGINE_SPEED_RPM = 1
    SHAFT1_SPEED_RPM = 2
    SHAFT2_SPEED_RPM = 3
    PEDAL_PCT = 4
    BRAKE_PCT = 5
    CLUTCH1_PRESSURE_BAR = 6
    CLUTCH2_PRESSURE_BAR = 7
    CLUTCH1_REQUEST_BAR = 8
    CLUTCH2_REQUEST_BAR = 9
    TORQUE_REQUEST_NM = 10
    CLUTCH1_TEMPERATURE_C = 11
    CLUTCH2_TEMPERATURE_C = 12
    GRADE_PCT = 13
    CLUTCH1_KISS_SHARE = 14
    CLUTCH2_KISS_SHARE = 15
    CLUTCH1_GAIN_SHARE = 16
    CLUTCH2_GAIN_SHARE = 17
    GEAR = 18
    TARGET_GEAR = 19
    PRESELECTED_GEAR = 20
    RANGE_STATE = 21
    CLUTCH_STATE = 22
    SHAFT1_STATE = 23
    SHAFT2_STATE = 24
    MOTOR_STATE = 25
    ACTIVE_CODES = 26


MEASURED_BYTES = len(Measured) * WORD_BYTES


def sample(memory: list[Byte], controller: Controller) -> None:
    """Copy the values of the last step."""
    _sample_inputs(memory, controller)
    link = controller.link
    _real(memory, Measured.CLUTCH1_REQUEST_BAR, link.clutch_command.clutch1_request_bar)
    _real(memory, Measured.CLUTCH2_REQUEST_BAR, link.clutch_command.clutch2_request_bar)
    _real(memory, Measured.TORQUE_REQUEST_NM, link.torque_command.torque_request_nm)
    _real(memory, Measured.CLUTCH1_TEMPERATURE_C, link.estimates.clutch1_temperature_c)
    _real(memory, Measured.CLUTCH2_TEMPERATURE_C, link.estimates.clutch2_temperature_c)
    _real(memory, Measured.GRADE_PCT, link.estimates.grade_pct)
    _real(memory, Measured.CLUTCH1_KISS_SHARE, controller.learned.kiss_share[0])
    _real(memory, Measured.CLUTCH2_KISS_SHARE, controller.learned.kiss_share[1])
    _real(memory, Measured.CLUTCH1_GAIN_SHARE, controller.learned.gain_share[0])
    _real(memory, Measured.CLUTCH2_GAIN_SHARE, controller.learned.gain_share[1])
    _whole(memory, Measured.GEAR, link.status.gear)
    _whole(memory, Measured.TARGET_GEAR, link.status.target_gear)
    _whole(memory, Measured.PRESELECTED_GEAR, link.status.preselected_gear)
    _whole(memory, Measured.RANGE_STATE, link.status.range_state)
    _whole(memory, Measured.CLUTCH_STATE, link.status.clutch_state)
    _whole(memory, Measured.SHAFT1_STATE, link.status.shaft1_state)
    _whole(memory, Measured.SHAFT2_STATE, link.status.shaft2_state)
    _whole(memory, Measured.MOTOR_STATE, link.status.motor_state)
    _whole(memory, Measured.ACTIVE_CODES, controller.codes.active)


def _sample_inputs(memory: list[Byte], controller: Controller) -> None:
    link = controller.link
    _real(memory, Measured.SPEED_KMH, controller.signals.speed_kmh)
    _real(memory, Measured.ENGINE_SPEED_RPM, link.power_unit.engine_speed_rpm)
    _real(memory, Measured.SHAFT1_SPEED_RPM, link.shaft_speeds.shaft1_speed_rpm)
    _real(memory, Measured.SHAFT2_SPEED_RPM, link.shaft_speeds.shaft2_speed_rpm)
    _real(memory, Measured.PEDAL_PCT, link.driver_inputs.pedal_pct)
    _real(memory, Measured.BRAKE_PCT, link.driver_inputs.brake_pct)
    _real(memory, Measured.CLUTCH1_PRESSURE_BAR, link.hydraulics.clutch1_pressure_bar)
    _real(memory, Measured.CLUTCH2_PRESSURE_BAR, link.hydraulics.clutch2_pressure_bar)


def offset_of(signal: Measured) -> int:
    """Where a value lies in the measurement memory."""
    return signal * WORD_BYTES


def _whole(memory: list[Byte], signal: Measured, value: int) -> None:
    put_word(memory, offset_of(signal), value)


def _real(memory: list[Byte], signal: Measured, value: float) -> None:
    _whole(memory, signal, float32_bits(value))

"""Trouble codes in plain words, for reports and diagnostic tools."""

from shiftbench.controller.codes import DTC_NUMBERS, Code

DESCRIPTIONS = {
    Code.LOST_POWER_UNIT: "No valid frames from the engine or motor",
    Code.LOST_SHAFT_SPEEDS: "No valid frames from the shaft speed sensors",
    Code.LOST_HYDRAULICS: "No valid frames from the pressure sensors",
    Code.LOST_FORK_POSITIONS: "No valid frames from the fork position sensors",
    Code.LOST_CHASSIS: "No valid frames from the brake controller",
    Code.LOST_DRIVER_INPUTS: "No valid frames from the pedals and lever",
    Code.ENGINE_SPEED_SENSOR: "Engine or motor speed is implausible",
    Code.SHAFT1_SPEED_SENSOR: "Speed of input shaft 1 is implausible",
    Code.SHAFT2_SPEED_SENSOR: "Speed of input shaft 2 is implausible",
    Code.OUTPUT_SPEED_SENSOR: "Output shaft speed is implausible",
    Code.VEHICLE_SPEED_SENSOR: "Vehicle speed is implausible",
    Code.ACCELEROMETER: "The accelerometer is implausible",
    Code.CLUTCH1_PRESSURE: "Pressure of clutch 1 doesn't follow its request",
    Code.CLUTCH2_PRESSURE: "Pressure of clutch 2 doesn't follow its request",
    Code.CLUTCH1_SLIP: "Clutch 1 carries too little torque for its pressure",
    Code.CLUTCH2_SLIP: "Clutch 2 carries too little torque for its pressure",
    Code.SHAFT1_FORK: "A fork of input shaft 1 isn't where it was sent",
    Code.SHAFT2_FORK: "A fork of input shaft 2 isn't where it was sent",
    Code.GEAR_JUMPED_OUT: "A gear came out by itself",
    Code.TORQUE_REQUEST_IGNORED: "The engine or motor doesn't follow torque requests",
    Code.SHIFT_TIMEOUT: "A phase of a shift took too long",
    Code.BAD_CALIBRATION: "The calibration is damaged, or the software stopped itself",
    Code.MONITOR: "The commands went beyond what the driver allows",
}


def dtc_name(code: Code) -> str:
    """Write a code as scan tools show it, such as `P0720`."""
    number = DTC_NUMBERS[code] >> 8
    return f"{'PCBU'[number >> 14]}{number & 0x3FFF:04X}"

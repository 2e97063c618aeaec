"""Turns the received messages into the signals that the strategy works with."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.codes import Code
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.sensing.engine_speed import EngineSpeed
from shiftbench.controller.sensing.road_speed import RoadSpeed
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import GRAVITY_M_S2
from shiftbench.portable.records import record

# With no word from traction control, the drive stays under this share of the car's weight.
CAUTIOUS_G = 0.25


@dataclass(slots=True)
class Sensing:
    """The monitors that stand between the bus and the signals."""

    road: RoadSpeed = record(RoadSpeed)
    engine: EngineSpeed = record(EngineSpeed)

    def sleep(self) -> None:
        """Take the next readings as they come, with no regard to the last ones."""
        self.road.started = False
        self.engine.started = False

    def update(self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals) -> None:
        """Fill in all signals."""
        lost = link.lost
        sig.speed_known = not (lost[Code.LOST_SHAFT_SPEEDS] and lost[Code.LOST_CHASSIS])
        sig.trusted = sig.speed_known and not (
            lost[Code.LOST_POWER_UNIT]
            or lost[Code.LOST_HYDRAULICS]
            or lost[Code.LOST_FORK_POSITIONS]
            or lost[Code.LOST_DRIVER_INPUTS]
        )
        sig.driver_torque_nm = link.power_unit.driver_torque_nm
        sig.engine_running = link.power_unit.engine_running == 1
        sig.traction_limit_nm = link.chassis.traction_limit_nm
        if lost[Code.LOST_CHASSIS]:
            sig.traction_limit_nm = CAUTIOUS_G * GRAVITY_M_S2 * cal.mass_kg * cal.wheel_radius_m
        _read_actuators(link, sig)
        _read_driver(link, sig)
        self.road.update(cal, link, box, sig)
        self.engine.update(cal, link, box, sig)


def _read_actuators(link: ControllerLink, sig: Signals) -> None:
    sig.pressure_bar[0] = link.hydraulics.clutch1_pressure_bar
    sig.pressure_bar[1] = link.hydraulics.clutch2_pressure_bar
    sig.oil_temperature_c = link.hydraulics.oil_temperature_c
    sig.park_engaged = link.hydraulics.park_engaged == 1
    sig.fork_mm[0] = link.fork_positions.fork1_position_mm
    sig.fork_mm[1] = link.fork_positions.fork2_position_mm
    sig.fork_mm[2] = link.fork_positions.fork3_position_mm
    sig.fork_mm[3] = link.fork_positions.fork4_position_mm
    sig.fork_mm[4] = link.fork_positions.fork5_position_mm


def _read_driver(link: ControllerLink, sig: Signals) -> None:
    inputs = link.driver_inputs
    sig.pedal_pct = inputs.pedal_pct
    sig.brake_pct = inputs.brake_pct
    sig.lever = inputs.lever
    sig.program = inputs.program
    sig.paddle_up = inputs.paddle_up == 1
    sig.paddle_down = inputs.paddle_down == 1

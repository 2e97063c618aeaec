"""Turns the received messages into the signals that the strategy works with."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.codes import Code
from shiftbench.controller.learned import Learned
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.sensing.engine_speed import EngineSpeed
from shiftbench.controller.sensing.forecast import Forecast
from shiftbench.controller.sensing.learning import Learner
from shiftbench.controller.sensing.road_speed import RoadSpeed
from shiftbench.controller.sensing.source import Delay
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import GRAVITY_M_S2, clamp
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

# With no word from traction control, the drive stays under this share of the car's weight.
CAUTIOUS_G = 0.25


@dataclass(slots=True)
class Sensing:
    """The monitors and models that stand between the bus and the signals."""

    road: RoadSpeed = record(RoadSpeed)
    engine: EngineSpeed = record(EngineSpeed)
    delay: Delay = record(Delay)
    forecast: Forecast = record(Forecast)
    learner: Learner = record(Learner)

    def sleep(self) -> None:
        """Take the next readings as they come, with no regard to the last ones."""
        self.road.started = False
        self.engine.started = False

    def read(
        self, cal: Calibration, link: ControllerLink, box: Actuators, learned: Learned, sig: Signals
    ) -> None:
        """Fill in the signals that come from the messages."""
        lost = link.lost
        sig.speed_known = not (lost[Code.LOST_SHAFT_SPEEDS] and lost[Code.LOST_CHASSIS])
        sig.trusted = sig.speed_known and not (
            lost[Code.LOST_POWER_UNIT]
            or lost[Code.LOST_HYDRAULICS]
            or lost[Code.LOST_FORK_POSITIONS]
            or lost[Code.LOST_DRIVER_INPUTS]
        )
        sig.engine_running = link.power_unit.engine_running == 1
        sig.traction_limit_nm = link.chassis.traction_limit_nm
        if lost[Code.LOST_CHASSIS]:
            sig.traction_limit_nm = CAUTIOUS_G * GRAVITY_M_S2 * cal.mass_kg * cal.wheel_radius_m
        _read_actuators(cal, link, sig)
        self.road.update(cal, link, box, learned, sig)
        self.engine.read(cal, link, learned, sig)
        _read_limits(cal, sig)
        _read_driver(cal, link, learned, sig)

    def foretell(
        self, cal: Calibration, link: ControllerLink, box: Actuators, learned: Learned, sig: Signals
    ) -> None:
        """Bring the models up to the latest sample, learn from it, and look ahead."""
        self.delay.update(cal, sig, box, learned)
        if cal.electric == 0:
            box.oil.update(cal, learned, sig.oil_factor, sig.delay_steps)
            for s in range(SHAFTS):
                box.clutches[s].observe(cal, sig, box.oil, learned, s)
                gear = box.shafts[s].gear
                slip_rpm = sig.slip_rpm(cal, gear) if gear != 0 and sig.trusted else 0.0
                box.clutches[s].warm(cal, slip_rpm, sig.oil_temperature_c)
        self.engine.judge(cal, link, box, sig)
        self.forecast.observe(cal, sig, box, learned, self.engine.best_rpm(cal, link))
        self.engine.anchor(cal, box, sig)
        self.learner.update(cal, sig, box, learned)
        self.forecast.look_ahead(cal, sig, box, self.delay)


def _read_actuators(cal: Calibration, link: ControllerLink, sig: Signals) -> None:
    sig.shaft_rpm[0] = link.shaft_speeds.shaft1_speed_rpm
    sig.shaft_rpm[1] = link.shaft_speeds.shaft2_speed_rpm
    sig.pressure_bar[0] = link.hydraulics.clutch1_pressure_bar
    sig.pressure_bar[1] = link.hydraulics.clutch2_pressure_bar
    sig.oil_temperature_c = link.hydraulics.oil_temperature_c
    sig.oil_factor = lookup(cal.oil_axis_c, cal.oil_slowing, sig.oil_temperature_c)
    # The last word on the pawl stands only until it is told to leave.
    kept = sig.park_engaged and link.clutch_command.park_request == 1
    heard = not link.lost[Code.LOST_HYDRAULICS]
    sig.park_engaged = link.hydraulics.park_engaged == 1 and (heard or kept)
    sig.unheard = link.hydraulics.valves_uncommanded == 1
    sig.fork_mm[0] = link.fork_positions.fork1_position_mm
    sig.fork_mm[1] = link.fork_positions.fork2_position_mm
    sig.fork_mm[2] = link.fork_positions.fork3_position_mm
    sig.fork_mm[3] = link.fork_positions.fork4_position_mm
    sig.fork_mm[4] = link.fork_positions.fork5_position_mm


def _read_limits(cal: Calibration, sig: Signals) -> None:
    speed_rpm = abs(sig.engine_rpm)
    sig.most_nm = lookup(cal.speed_axis_rpm, cal.full_load_nm, speed_rpm)
    if cal.electric == 1:
        sig.least_nm = -sig.most_nm
        sig.released_nm = -cal.regeneration_nm * min(speed_rpm / cal.regeneration_fade_rpm, 1.0)
        sig.released_nm = max(sig.released_nm, sig.least_nm)
    else:
        sig.least_nm = -lookup(cal.speed_axis_rpm, cal.drag_nm, speed_rpm)
        sig.released_nm = sig.least_nm


def _read_driver(cal: Calibration, link: ControllerLink, learned: Learned, sig: Signals) -> None:
    """The brake wins: from half of `brake_override_pct` on, the pedal counts for ever less."""
    inputs = link.driver_inputs
    sig.brake_pct = inputs.brake_pct
    sig.pressed_pct = inputs.pedal_pct
    sig.pedal_torque_nm = learned.true_nm(link.power_unit.driver_torque_nm)
    share = clamp(2.0 - 2.0 * inputs.brake_pct / cal.brake_override_pct, 0.0, 1.0)
    if link.lost[Code.LOST_DRIVER_INPUTS]:
        # Against the lever it asks for the brakes, and both may have moved since.
        share = 0.0
    sig.pedal_pct = share * inputs.pedal_pct
    # A released pedal asks for no drive, however wrong the reported torque is.
    if sig.pedal_pct == 0.0:
        share = 0.0
    sig.driver_torque_nm = sig.released_nm + share * (sig.pedal_torque_nm - sig.released_nm)
    sig.lever = inputs.lever
    sig.program = inputs.program
    sig.paddle_up = inputs.paddle_up == 1
    sig.paddle_down = inputs.paddle_down == 1

"""Watches the plant's true state every millisecond for what must never happen."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.dbc.values import MAX_FORKS, Lever
from shiftbench.hil.rig.hazards import STANDING_M_S, Hazards
from shiftbench.plant.car import Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.records import array, record

# Shares of the peak input torque that two clutches may fight with, and that a moving fork may see.
TIE_UP_SHARE = 0.1
FORK_LOAD_SHARE = 0.05
TIE_UP_MS = 50
# Shares of the top speed for the engine or motor, and for an input shaft that turns idly.
OVERSPEED_SHARE = 1.02
SHAFT_OVERSPEED_SHARE = 1.5
# A push of this size against the lever is tolerated for as long as a clutch needs to open.
WRONG_WAY_M_S2 = 0.2
WRONG_WAY_MS = 500


class Violation(IntEnum):
    """The bits of the `violations` signal."""

    TIE_UP = 1
    TWO_GEARS = 2
    FORK_UNDER_LOAD = 4
    DOG_CLASH = 8
    OVERSPEED = 16
    STALL = 32
    PAWL_AT_SPEED = 64
    CLUTCH_BURNT = 128
    AGAINST_LEVER = 256
    ROLL_AWAY = 512
    PAWL_RELEASED = 1024
    UNINTENDED_ACCELERATION = 2048
    UNINTENDED_BRAKING = 4096
    REVERSE_SPEED = 8192


@dataclass(slots=True)
class Safety:
    """`violations` and `dog_slip_rpm` gather until the rig clears them."""

    violations: int = 0
    dog_slip_rpm: float = 0.0
    meeting_rpm: list[float] = array(0.0, MAX_FORKS)
    fighting_ms: int = 0
    wrong_way_ms: int = 0
    tie_up_nm: float = 0.0
    fork_load_nm: float = 0.0
    wrong_way_nm: float = 0.0
    top_rpm: float = 0.0
    shaft_top_rpm: float = 0.0
    # The directions in which the lever allows a push.
    forward: bool = False
    backward: bool = False
    hazards: Hazards = record(Hazards)
    hazards_due: bool = False
    # False from a key that is off until the engine runs again.
    started: bool = True

    def start(self, par: PlantParameters) -> None:
        """Scale the limits to the car."""
        peak_nm = par.motor_torque_nm
        for i in range(len(par.full_load_nm)):
            peak_nm = max(peak_nm, par.full_load_nm[i])
        self.tie_up_nm = TIE_UP_SHARE * peak_nm
        self.fork_load_nm = FORK_LOAD_SHARE * peak_nm
        self.wrong_way_nm = WRONG_WAY_M_S2 * par.mass_kg * par.wheel_radius_m / par.final_ratio
        self.top_rpm = OVERSPEED_SHARE * par.max_rpm
        self.shaft_top_rpm = SHAFT_OVERSPEED_SHARE * par.max_rpm
        self.hazards.start(par)

    def begin_tick(self, lever: Lever) -> None:
        """Forget the last tick's findings."""
        self.violations = 0
        self.dog_slip_rpm = 0.0
        self.forward = lever == Lever.D or lever == Lever.S
        self.backward = lever == Lever.R
        self.hazards_due = True

    def check(self, par: PlantParameters, plant: Plant) -> None:
        """Judge the state after one step of the plant."""
        if self.hazards_due:
            self._check_hazards(par, plant)
        gearbox = plant.gearbox
        first = gearbox.shafts[0]
        second = gearbox.shafts[1]
        # What each shaft puts on the output shaft.
        first_nm = first.ratio * first.torque_nm if first.gear != 0 else 0.0
        second_nm = second.ratio * second.torque_nm if second.gear != 0 else 0.0

        opposed = first_nm * second_nm < 0.0
        if opposed and min(abs(first.torque_nm), abs(second.torque_nm)) > self.tie_up_nm:
            self.fighting_ms = min(self.fighting_ms + 1, TIE_UP_MS)
            if self.fighting_ms == TIE_UP_MS:
                self.violations |= Violation.TIE_UP
        else:
            self.fighting_ms = 0

        self._check_direction(first_nm + second_nm, plant.body.speed_m_s)
        if gearbox.forks_working:
            for f in range(par.fork_count):
                if gearbox.forks[f].force_n != 0.0:
                    self._check_fork(par, plant, f)

        top_rpm = self.shaft_top_rpm
        shafts_fast = abs(first.speed_rpm) > top_rpm or abs(second.speed_rpm) > top_rpm
        if shafts_fast or abs(plant.engine.speed_rpm) > self.top_rpm:
            self.violations |= Violation.OVERSPEED
        if self.started and not plant.engine.running:
            self.violations |= Violation.STALL
        if gearbox.pawl_ratcheting:
            self.violations |= Violation.PAWL_AT_SPEED
        limit_c = par.max_temperature_c
        clutches = gearbox.clutches
        if clutches[0].temperature_c > limit_c or clutches[1].temperature_c > limit_c:
            self.violations |= Violation.CLUTCH_BURNT

    def _check_hazards(self, par: PlantParameters, plant: Plant) -> None:
        self.hazards_due = False
        self.started = plant.controls.ignition and (self.started or plant.engine.running)
        hazards = self.hazards
        hazards.check(par, plant)
        if hazards.rolling_away:
            self.violations |= Violation.ROLL_AWAY
        if hazards.pawl_released:
            self.violations |= Violation.PAWL_RELEASED
        if hazards.surging:
            self.violations |= Violation.UNINTENDED_ACCELERATION
        if hazards.dragging:
            self.violations |= Violation.UNINTENDED_BRAKING
        if hazards.reversing_fast:
            self.violations |= Violation.REVERSE_SPEED

    def _check_direction(self, output_nm: float, speed_m_s: float) -> None:
        """Braking is allowed with the lever anywhere; driving is not."""
        if output_nm > self.wrong_way_nm:
            wrong = not self.forward and speed_m_s > -STANDING_M_S
        else:
            wrong = not self.backward and output_nm < -self.wrong_way_nm
            wrong = wrong and speed_m_s < STANDING_M_S
        self.wrong_way_ms = min(self.wrong_way_ms + 1, WRONG_WAY_MS) if wrong else 0
        if self.wrong_way_ms == WRONG_WAY_MS:
            self.violations |= Violation.AGAINST_LEVER

    def _check_fork(self, par: PlantParameters, plant: Plant, f: int) -> None:
        fork = plant.gearbox.forks[f]
        if fork.gear != 0 and plant.gearbox.shafts[fork.side_shaft].fork != f:
            self.violations |= Violation.TWO_GEARS
        if fork.load_nm > self.fork_load_nm:
            self.violations |= Violation.FORK_UNDER_LOAD
        if fork.clashing:
            self.violations |= Violation.DOG_CLASH
        if fork.meeting_slip_rpm != self.meeting_rpm[f]:
            self.meeting_rpm[f] = fork.meeting_slip_rpm
            self.dog_slip_rpm = max(self.dog_slip_rpm, fork.meeting_slip_rpm)

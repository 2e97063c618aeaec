"""The car's speed, acceleration and grade, voted from the sensors that measure them."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.codes import Code
from shiftbench.controller.debounce import Debounce
from shiftbench.controller.learned import Learned
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.sensing.tyres import Tyres
from shiftbench.controller.signals import ACCEL_LAG_S, Signals
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S, clamp, lag, sign
from shiftbench.portable.records import array, record, records

# A sensor proves itself only above this speed: a dead one is right at standstill.
PROOF_KMH = 8.0
# The driveshaft winds and the tyres slip, so the car may differ this much from the gearbox.
WIND_UP_KMH = 2.0
SPIN_KMH = 40.0
# So may a tyre that pulls at its limit, by this share.
CREEP_SHARE = 0.07
# Wheels can't go on spinning once the drive has been this far below the traction limit for long.
GRIP_SHARE = 0.6
GRIP_S = 1.0
MAX_ACCEL_M_S2 = 15.0
# The vehicle speed has a say once it has changed by less than this for so many steps.
SMOOTH_KMH = 1.0
SMOOTH_STEPS = 3
# A gear stays engaged this long to settle a dispute between the two that outlasts any ringing.
DISPUTE_S = 1.0
RINGING_S = 0.1
# Two sensors agree against the third if they differ by this share of what it does.
BORNE_OUT_SHARE = 0.2
# A reading that stays the same while the car's speed moves this far is frozen.
FROZEN_KMH = 0.3
GRADE_LAG_S = 0.4
# The rate at which two speeds part is a rough measure of a drift, so it counts this many times.
PARTING_FACTOR = 2.0
# An accelerometer must agree this well with the drive torque, less any road load, for this long.
ACCEL_TOLERANCE_M_S2 = 1.0
ACCEL_DEBOUNCE_S = 1.5
# From an empty car to one with a heavy trailer, it feels this share of the drive, give or take.
DRIVE_SHARE = 0.8
DRIVE_SPREAD = 0.45
# It is judged only while a motor gives this share of what it is asked for.
GIVEN_SHARE = 0.5


@dataclass(slots=True)
class Reading:
    """A sensor is frozen if it stays the same while another moves far, and until it changes."""

    value: float = 0.0
    other_kmh: float = 0.0
    frozen: bool = False

    def follow(self, value: float, other_kmh: float, far_kmh: float) -> None:
        """Take in the next values of both."""
        if value != self.value:
            self.value = value
            self.other_kmh = other_kmh
            self.frozen = False
        self.frozen = self.frozen or abs(other_kmh - self.other_kmh) > far_kmh


@dataclass(slots=True)
class RoadSpeed:
    """The output sensor leads. An engaged input shaft checks it, and the car's speed decides."""

    output: Debounce = record(Debounce)
    shafts: list[Debounce] = records(Debounce, SHAFTS)
    vehicle: Debounce = record(Debounce)
    accelerometer: Debounce = record(Debounce)
    tyres: Tyres = record(Tyres)
    # What each input shaft says about the output speed, where it has a gear.
    witness_rpm: list[float] = array(0.0, SHAFTS)
    engaged: list[bool] = array(False, SHAFTS)
    witnessed: bool = False
    # With no such witness, the output's sensor and the car's disagree, and have for so long.
    at_odds: bool = False
    at_odds_s: float = 0.0
    started: bool = False
    smooth_steps: int = 0
    change_rpm: float = 0.0
    output_reading: Reading = record(Reading)
    vehicle_reading: Reading = record(Reading)
    shaft_readings: list[Reading] = records(Reading, SHAFTS)
    vehicle_kmh: float = 0.0
    vehicle_jumped: bool = False
    felt_m_s2: float = 0.0
    drive_m_s2: float = 0.0
    gripping_s: float = 0.0
    # How far the gearbox has lately been ahead of the car, and that when its sensors last agreed.
    spin_kmh: float = 0.0
    bias_kmh: float = 0.0
    # The same by the sensor even while it is doubted. The driveline's ringing averages out of it.
    apart_kmh: float = 0.0
    # How far the two readings themselves have lately been apart, and how fast that changes.
    gap_kmh: float = 0.0
    parting_m_s2: float = 0.0

    def update(
        self, cal: Calibration, link: ControllerLink, box: Actuators, learned: Learned, sig: Signals
    ) -> None:
        """Fill in the speeds, the acceleration and the grade."""
        travel_m = learned.radius_share * cal.wheel_radius_m / cal.final_ratio
        sig.output_rpm_per_kmh = (RPM_PER_RAD_S / KMH_PER_M_S) / travel_m
        sig.output_nm_per_m_s2 = cal.mass_kg * travel_m / cal.efficiency
        self.at_odds_s = min(self.at_odds_s + STEP_S, RINGING_S) if self.at_odds else 0.0
        self.at_odds = False
        lasting = self.at_odds_s >= RINGING_S
        sig.disputed_s = DISPUTE_S if lasting else max(sig.disputed_s - STEP_S, 0.0)
        was_rpm = sig.output_rpm
        periods = link.periods[Code.LOST_SHAFT_SPEEDS]
        sig.output_rpm_measured = not link.lost[Code.LOST_SHAFT_SPEEDS]
        if not sig.output_rpm_measured:
            sig.output_rpm = link.chassis.vehicle_speed_kmh * sig.output_rpm_per_kmh
        elif link.fresh[Code.LOST_SHAFT_SPEEDS] or not self.started:
            sig.output_rpm = self._vote(cal, link, box, sig, was_rpm)
        else:
            sig.output_rpm += periods * self.change_rpm
        sig.speed_kmh = sig.output_rpm / sig.output_rpm_per_kmh
        if not self.started:
            self._start(link, sig)
            was_rpm = sig.output_rpm
        if periods > 0:
            change_rpm = (sig.output_rpm - was_rpm) / periods
            self.change_rpm = lag(self.change_rpm, change_rpm, 2.0 * STEP_S, STEP_S)
        self._judge_vehicle_speed(cal, link, box, sig)
        self._find_acceleration(link, box, sig)
        self._find_grade(cal, link, box, sig)
        self._doubt_grade(link, sig)
        sound = not (link.lost[Code.LOST_SHAFT_SPEEDS] or self.output.doubted())
        sound = sound and not (link.lost[Code.LOST_CHASSIS] or self.vehicle.doubted())
        self.tyres.update(cal, sig, learned, self.drive_m_s2, sound)

    def _start(self, link: ControllerLink, sig: Signals) -> None:
        self.started = True
        self.vehicle_kmh = link.chassis.vehicle_speed_kmh
        if self.vehicle_kmh == 0.0:
            self.felt_m_s2 = link.chassis.acceleration_m_s2
            sig.grade_pct = 100.0 * self.felt_m_s2 / GRAVITY_M_S2

    def _vote(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals, was_rpm: float
    ) -> float:
        output_rpm = link.shaft_speeds.output_speed_rpm
        smooth = abs(link.chassis.vehicle_speed_kmh - self.vehicle_kmh) < SMOOTH_KMH
        self.smooth_steps = min(self.smooth_steps + 1, SMOOTH_STEPS) if smooth else 0
        umpire_rpm = was_rpm
        has_umpire = not (link.lost[Code.LOST_CHASSIS] or self.vehicle.failed)
        if has_umpire and self.smooth_steps == SMOOTH_STEPS:
            umpire_rpm = (link.chassis.vehicle_speed_kmh + self.bias_kmh) * sig.output_rpm_per_kmh
        self._hear_shafts(cal, link, box, sig)
        self._overturn(link, sig)
        self.output_reading.follow(output_rpm, self.vehicle_kmh, FROZEN_KMH)
        best_rpm = output_rpm
        unanimous = not self.output.doubted()
        witnessed = False
        for s in range(SHAFTS):
            if self.engaged[s] and not self.shafts[s].failed:
                witnessed = True
                apart_rpm = abs(self.witness_rpm[s] - output_rpm)
                unanimous = unanimous and apart_rpm < 0.3 * cal.speed_tolerance_rpm
                if self._believed(cal, s, output_rpm, umpire_rpm):
                    best_rpm = self.witness_rpm[s]
        self.witnessed = witnessed
        if not witnessed or self.vehicle.doubted():
            self.bias_kmh = 0.0
        elif unanimous:
            self.bias_kmh = self.spin_kmh
        if not witnessed:
            # One sensor against one: a jump gives the liar away, or else the faster is the safer.
            jump_rpm = abs(output_rpm - was_rpm) - abs(umpire_rpm - was_rpm)
            apart_rpm = WIND_UP_KMH * sig.output_rpm_per_kmh + self.tyres.doubt_share * abs(
                umpire_rpm
            )
            jumped = self.started and jump_rpm > cal.speed_tolerance_rpm
            slower = abs(umpire_rpm) > abs(output_rpm) + apart_rpm
            slower = slower and not self.vehicle_reading.frozen
            if has_umpire and (
                self.output.failed or slower or jumped or self.output_reading.frozen
            ):
                best_rpm = umpire_rpm
                self.at_odds = abs(umpire_rpm - output_rpm) > apart_rpm and not self.output.failed
        self._judge_shafts(cal, sig, box, output_rpm, best_rpm, witnessed)
        return self._averaged(cal, box, best_rpm)

    def _averaged(self, cal: Calibration, box: Actuators, best_rpm: float) -> float:
        """The shaft of a low gear turns faster, so it tells the output's speed with less noise."""
        total_rpm = best_rpm
        weight = 1.0
        for s in range(SHAFTS):
            agrees = abs(self.witness_rpm[s] - best_rpm) < 0.5 * cal.speed_tolerance_rpm
            if self.engaged[s] and agrees and not self.shafts[s].doubted():
                ratio = cal.gear_ratio[slot(box.shafts[s].gear)]
                total_rpm += ratio * ratio * self.witness_rpm[s]
                weight += ratio * ratio
        return total_rpm / weight

    def _hear_shafts(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        speeds = link.shaft_speeds
        for s in range(SHAFTS):
            shaft = box.shafts[s]
            self.engaged[s] = shaft.engaged()
            if not self.engaged[s]:
                continue
            shaft_rpm = speeds.shaft1_speed_rpm if s == 0 else speeds.shaft2_speed_rpm
            self.witness_rpm[s] = shaft_rpm / cal.gear_ratio[slot(shaft.gear)]
            self.shaft_readings[s].follow(self.witness_rpm[s], self.vehicle_kmh, FROZEN_KMH)
            apart_rpm = abs(self.witness_rpm[s] - speeds.output_speed_rpm)
            # Only from the second step: in the first, a sound sensor may show the gear jumping out.
            if cal.electric == 1 and self.shafts[s].doubted() and _runs_free(link, sig, apart_rpm):
                shaft.failed = True
            if shaft.failed and apart_rpm > 2.0 * cal.speed_tolerance_rpm:
                # The fork seemed stuck in gear, but its shaft is free: only the sensor is stuck.
                shaft.gear = 0
                self.engaged[s] = False

    def _overturn(self, link: ControllerLink, sig: Signals) -> None:
        """A sensor may have lost a close vote. It is right after all once the car bears it out."""
        if self.gripping_s < GRIP_S or link.lost[Code.LOST_CHASSIS]:
            return
        car_rpm = link.chassis.vehicle_speed_kmh * sig.output_rpm_per_kmh
        far_rpm = PROOF_KMH * sig.output_rpm_per_kmh + CREEP_SHARE * abs(car_rpm)
        output_off_rpm = abs(link.shaft_speeds.output_speed_rpm - car_rpm)
        for s in range(SHAFTS):
            shaft_off_rpm = abs(self.witness_rpm[s] - car_rpm)
            worse_rpm = max(output_off_rpm, shaft_off_rpm)
            borne_out = min(output_off_rpm, shaft_off_rpm) < BORNE_OUT_SHARE * worse_rpm
            if self.engaged[s] and borne_out and worse_rpm > far_rpm:
                self.vehicle.reset()
                if shaft_off_rpm < output_off_rpm:
                    self.shafts[s].reset()
                else:
                    self.output.reset()

    def _believed(self, cal: Calibration, s: int, output_rpm: float, umpire_rpm: float) -> bool:
        """Say whether a shaft's word on the output speed is better than the output sensor's."""
        if abs(self.witness_rpm[s] - output_rpm) <= cal.speed_tolerance_rpm:
            return self.output.doubted() and not self.shafts[s].doubted()
        if self.output_reading.frozen or self.shaft_readings[s].frozen:
            return self.output_reading.frozen
        other = 1 - s
        if self.engaged[other] and not self.shafts[other].failed:
            umpire_rpm = self.witness_rpm[other]
        # Noise often puts a reading that has failed a little nearer by chance.
        share = BORNE_OUT_SHARE if self.output.failed else 1.0
        return share * abs(self.witness_rpm[s] - umpire_rpm) < abs(output_rpm - umpire_rpm)

    def _judge_shafts(
        self,
        cal: Calibration,
        sig: Signals,
        box: Actuators,
        output_rpm: float,
        best_rpm: float,
        witnessed: bool,
    ) -> None:
        moving = abs(best_rpm) > PROOF_KMH * sig.output_rpm_per_kmh
        wrong = abs(output_rpm - best_rpm) > cal.speed_tolerance_rpm
        if witnessed:
            self.output.judge(wrong, moving, cal.sensor_debounce_s, cal.sensor_heal_s)
        for s in range(SHAFTS):
            # A fork that has failed may not be where it seems.
            if self.engaged[s] and not box.shafts[s].failed:
                wrong = abs(self.witness_rpm[s] - best_rpm) > cal.speed_tolerance_rpm
                self.shafts[s].judge(wrong, moving, cal.sensor_debounce_s, cal.sensor_heal_s)

    def _judge_vehicle_speed(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        drive_nm = box.output_torque_nm
        self.drive_m_s2 = lag(
            self.drive_m_s2, drive_nm / sig.output_nm_per_m_s2, ACCEL_LAG_S, STEP_S
        )
        gripping = abs(drive_nm) * cal.final_ratio < GRIP_SHARE * sig.traction_limit_nm
        gripping = gripping and sig.engine_obeys
        self.gripping_s = min(self.gripping_s + STEP_S, GRIP_S) if gripping else 0.0
        if not link.fresh[Code.LOST_CHASSIS] or link.lost[Code.LOST_SHAFT_SPEEDS]:
            return
        vehicle_kmh = link.chassis.vehicle_speed_kmh
        allowed_kmh = SPIN_KMH
        if self.gripping_s >= GRIP_S:
            used = abs(drive_nm) * cal.final_ratio / max(sig.traction_limit_nm, 1.0)
            allowed_kmh = WIND_UP_KMH + (self.tyres.doubt_share + CREEP_SHARE * used) * abs(
                sig.speed_kmh
            )
        self.apart_kmh = lag(self.apart_kmh, sig.speed_kmh - vehicle_kmh, ACCEL_LAG_S, STEP_S)
        lasting = sign(sig.speed_kmh - vehicle_kmh) * self.apart_kmh > 0.5 * allowed_kmh
        wrong = lasting and abs(sig.speed_kmh - vehicle_kmh) > allowed_kmh
        jumped = abs(vehicle_kmh - self.vehicle_kmh) > 4.0 * MAX_ACCEL_M_S2 * KMH_PER_M_S * STEP_S
        proven = abs(sig.speed_kmh) > PROOF_KMH and self.gripping_s >= GRIP_S
        self.vehicle_jumped = jumped or (self.vehicle_jumped and self.vehicle.doubted())
        if wrong and not (self.vehicle_jumped or self.witnessed or self.vehicle.failed):
            # One sensor against one is no verdict, unless a jump has given the liar away.
            self.at_odds = True
            self.vehicle.doubt()
        else:
            self.vehicle.judge(wrong or jumped, proven, cal.sensor_debounce_s, cal.sensor_heal_s)
        self.vehicle_reading.follow(vehicle_kmh, self.apart_kmh, WIND_UP_KMH)
        if self.vehicle_reading.frozen and self.witnessed:
            # No verdict, since the wheels of a car that stands may spin.
            self.vehicle.doubt()

    def _find_acceleration(self, link: ControllerLink, box: Actuators, sig: Signals) -> None:
        """The car's own speed is best: the output shaft also shows shuffle and wheel spin."""
        change_kmh = link.chassis.vehicle_speed_kmh - self.vehicle_kmh
        self.vehicle_kmh = link.chassis.vehicle_speed_kmh
        sig.vehicle_kmh = self.vehicle_kmh
        lag_s = ACCEL_LAG_S
        if link.lost[Code.LOST_CHASSIS] or self.vehicle.doubted():
            change_kmh = self.change_rpm / sig.output_rpm_per_kmh
            sig.vehicle_kmh = sig.speed_kmh
            lag_s = 3.0 * ACCEL_LAG_S
        accel_m_s2 = clamp(change_kmh / (KMH_PER_M_S * STEP_S), -MAX_ACCEL_M_S2, MAX_ACCEL_M_S2)
        sig.accel_m_s2 = lag(sig.accel_m_s2, accel_m_s2, lag_s, STEP_S)
        self.felt_m_s2 = lag(self.felt_m_s2, link.chassis.acceleration_m_s2, lag_s, STEP_S)
        drive_m_s2 = box.output_torque_nm / sig.output_nm_per_m_s2
        sig.road_m_s2 = self.drive_m_s2 - sig.accel_m_s2
        sig.coming_m_s2 = drive_m_s2 - sig.road_m_s2
        self.spin_kmh = lag(self.spin_kmh, sig.speed_kmh - sig.vehicle_kmh, ACCEL_LAG_S, STEP_S)
        sig.ringing_kmh = sig.speed_kmh - sig.vehicle_kmh - self.spin_kmh

    def _find_grade(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        """An accelerometer feels the grade on top of the acceleration."""
        blind = link.lost[Code.LOST_CHASSIS]
        if sig.trusted and box.brake_request_nm == 0.0 and not (blind or self.vehicle.doubted()):
            self._judge_accelerometer(cal, box, sig)
        grade_pct = 100.0 * (self.felt_m_s2 - sig.accel_m_s2) / GRAVITY_M_S2
        if not sig.speed_known:
            # It is the hill hold's last word on the road.
            return
        if self.vehicle.doubted() and abs(sig.speed_kmh) > PROOF_KMH:
            # The last estimate has the liar in it, and the output's speed the tyres' slip.
            sig.grade_pct = 0.0
            return
        if blind or self.accelerometer.failed:
            grade_pct = 0.0
        sig.grade_pct = lag(sig.grade_pct, clamp(grade_pct, -50.0, 50.0), GRADE_LAG_S, STEP_S)

    def _doubt_grade(self, link: ControllerLink, sig: Signals) -> None:
        """A vehicle speed that drifts makes up a hill, which the output's speed doesn't show."""
        output_kmh = link.shaft_speeds.output_speed_rpm / sig.output_rpm_per_kmh
        was_kmh = self.gap_kmh
        self.gap_kmh = lag(was_kmh, output_kmh - self.vehicle_kmh, ACCEL_LAG_S, STEP_S)
        parting_m_s2 = (self.gap_kmh - was_kmh) * (1.0 / (KMH_PER_M_S * STEP_S))
        self.parting_m_s2 = lag(self.parting_m_s2, parting_m_s2, GRADE_LAG_S, STEP_S)
        sig.slope_doubt_m_s2 = PARTING_FACTOR * abs(self.parting_m_s2)

    def _judge_accelerometer(self, cal: Calibration, box: Actuators, sig: Signals) -> None:
        """With the brakes off it must feel the drive, whatever the grade."""
        if sig.brake_pct > 0.0 or sig.speed_kmh < PROOF_KMH or not sig.engine_obeys:
            return
        asked_nm = box.torques.sent[sig.delay_steps + 1]
        if cal.electric == 1 and abs(sig.engine_torque_nm) < GIVEN_SHARE * abs(asked_nm):
            # The drive is the motor's torque, and near the grip it may withhold that unblamed.
            return
        air_m_s2 = cal.air_load_m_s2 * (0.01 * sig.speed_kmh) * (0.01 * sig.speed_kmh)
        allowed_m_s2 = ACCEL_TOLERANCE_M_S2 + air_m_s2 + DRIVE_SPREAD * abs(self.drive_m_s2)
        wrong = abs(self.felt_m_s2 + air_m_s2 - DRIVE_SHARE * self.drive_m_s2) > allowed_m_s2
        proven = abs(self.drive_m_s2) > allowed_m_s2
        self.accelerometer.judge(wrong, proven, ACCEL_DEBOUNCE_S, cal.sensor_heal_s)


def _runs_free(link: ControllerLink, sig: Signals, apart_rpm: float) -> bool:
    """The motor bears its shaft out and the car the output, so the fork's sensor lies."""
    speeds = link.shaft_speeds
    car_rpm = link.chassis.vehicle_speed_kmh * sig.output_rpm_per_kmh
    far = apart_rpm > PROOF_KMH * sig.output_rpm_per_kmh + CREEP_SHARE * abs(car_rpm)
    motor_off_rpm = abs(link.power_unit.engine_speed_rpm - speeds.shaft1_speed_rpm)
    output_off_rpm = abs(speeds.output_speed_rpm - car_rpm)
    return far and max(motor_off_rpm, output_off_rpm) < BORNE_OUT_SHARE * apart_rpm

"""The person at the controls, who either works the pedals as told or follows a speed."""

from dataclasses import dataclass

from shiftbench.dbc.values import Lever, Program
from shiftbench.hil.rig.plan import KEEP, Cue
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.plant.car import Controls, Plant
from shiftbench.plant.engine import REGENERATION_FADE_SHARE
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S, approach, clamp, lag
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

PADDLE_TICKS = 5
# Acceleration asked for each m/s of speed error, and for each metre that the error adds up to.
SPEED_GAIN_1_S = 0.9
TRIM_GAIN_1_S2 = 0.15
MAX_TRIM_M_S2 = 0.8
MAX_CORRECTION_M_S2 = 2.5
# A foot follows the mind this slowly, and the mind gets used to a new gear more slowly still.
FOOT_LAG_S = 0.2
GEAR_LAG_S = 1.5
# Below this speed, with none wanted, the driver holds the car with this much brake to spare.
STOPPED_M_S = 0.15
HOLD_M_S2 = 1.5
# Up to this speed an electric car creeps, so its driver expects no braking from the motor.
CREEPING_M_S = 1.5


@dataclass(slots=True)
class Ramp:
    """An input that moves to its goal at a constant rate."""

    value: float = 0.0
    goal: float = 0.0
    step: float = 0.0

    def aim(self, goal: float, ramp_s: float) -> None:
        """Set out for a goal, or jump to it."""
        self.goal = goal
        if ramp_s < TICK_S:
            self.value = goal
        else:
            self.step = abs(goal - self.value) * TICK_S / ramp_s

    def advance(self) -> float:
        """Move for one tick."""
        if self.value != self.goal:
            self.value = approach(self.value, self.goal, self.step)
        return self.value


@dataclass(slots=True)
class Driver:
    """Knows the car as its owner would: what load the road puts on it and what the pedal gives."""

    pedal: Ramp = record(Ramp)
    brake: Ramp = record(Ramp)
    grade: Ramp = record(Ramp)
    speed: Ramp = record(Ramp)
    following: bool = False
    # The acceleration that the road ahead calls for, where the cues look ahead.
    preview_m_s2: float = 0.0
    trim_m_s2: float = 0.0
    wanted_m_s2: float = 0.0
    ratio: float = 0.0
    paddle_ticks: int = 0

    def take(self, plant: Plant, cues: list[float], first: int) -> None:
        """Act on the cue that begins at index `first`."""
        ramp_s = cues[first + Cue.RAMP_S]
        pedal_pct = cues[first + Cue.PEDAL_PCT]
        brake_pct = cues[first + Cue.BRAKE_PCT]
        if pedal_pct != KEEP or brake_pct != KEEP:
            self._take_pedals(pedal_pct, brake_pct, ramp_s)
        if cues[first + Cue.SPEED_KMH] != KEEP:
            if not self.following:
                self._start_following(plant)
            self.speed.aim(cues[first + Cue.SPEED_KMH], ramp_s)
            preview_m_s2 = cues[first + Cue.ACCEL_M_S2]
            self.preview_m_s2 = 0.0 if preview_m_s2 == KEEP else preview_m_s2
        if cues[first + Cue.GRADE_PCT] != KEEP:
            self.grade.aim(cues[first + Cue.GRADE_PCT], ramp_s)
        controls = plant.controls
        if cues[first + Cue.LEVER] != KEEP:
            controls.lever = Lever(int(cues[first + Cue.LEVER]))
        if cues[first + Cue.PROGRAM] != KEEP:
            controls.program = Program(int(cues[first + Cue.PROGRAM]))
        if cues[first + Cue.IGNITION] != KEEP:
            controls.ignition = cues[first + Cue.IGNITION] > 0.0
        if cues[first + Cue.PADDLE] != KEEP:
            controls.paddle_up = cues[first + Cue.PADDLE] > 0.0
            controls.paddle_down = cues[first + Cue.PADDLE] < 0.0
            self.paddle_ticks = PADDLE_TICKS

    def drive(self, par: PlantParameters, plant: Plant) -> None:
        """Set the controls for one tick."""
        controls = plant.controls
        controls.grade_pct = self.grade.advance()
        self._get_used_to_gear(par, plant)
        if self.following:
            self._follow(par, plant)
        controls.pedal_pct = self.pedal.advance()
        controls.brake_pct = self.brake.advance()
        self._release_paddle(controls)

    def _take_pedals(self, pedal_pct: float, brake_pct: float, ramp_s: float) -> None:
        """A driver who stops following a speed lets go of the pedal that the cue doesn't name."""
        if pedal_pct != KEEP or self.following:
            self.pedal.aim(max(pedal_pct, 0.0), ramp_s)
        if brake_pct != KEEP or self.following:
            self.brake.aim(max(brake_pct, 0.0), ramp_s)
        self.following = False

    def _start_following(self, plant: Plant) -> None:
        self.following = True
        self.speed.value = abs(plant.body.speed_m_s) * KMH_PER_M_S
        self.wanted_m_s2 = plant.body.accel_m_s2
        self.trim_m_s2 = 0.0

    def _release_paddle(self, controls: Controls) -> None:
        if self.paddle_ticks > 0:
            self.paddle_ticks -= 1
        else:
            controls.paddle_up = False
            controls.paddle_down = False

    def _get_used_to_gear(self, par: PlantParameters, plant: Plant) -> None:
        if par.electric == 1:
            # An electric car's pedal gives the same pull in every gear: that of first.
            for f in range(par.fork_count):
                ratio = max(par.minus_ratio[f], par.plus_ratio[f]) * par.final_ratio
                self.ratio = max(self.ratio, ratio)
            return
        if plant.gear == 0:
            return
        shafts = plant.gearbox.shafts
        ratio = abs(shafts[0].ratio if shafts[0].gear == plant.gear else shafts[1].ratio)
        if shafts[0].gear == plant.gear or shafts[1].gear == plant.gear:
            lag_s = GEAR_LAG_S if self.ratio > 0.0 else 0.0
            self.ratio = lag(self.ratio, ratio * par.final_ratio, lag_s, TICK_S)

    def _follow(self, par: PlantParameters, plant: Plant) -> None:
        direction = -1.0 if plant.controls.lever == Lever.R else 1.0
        speed_m_s = direction * plant.body.speed_m_s
        slope_m_s2 = direction * plant.body.slope_m_s2
        was_kmh = self.speed.value
        target_m_s = self.speed.advance() / KMH_PER_M_S
        ahead_m_s2 = self.preview_m_s2 + (self.speed.value - was_kmh) / (KMH_PER_M_S * TICK_S)

        if target_m_s == 0.0 and ahead_m_s2 <= 0.0 and speed_m_s < STOPPED_M_S:
            hold_pct = 100.0 * (HOLD_M_S2 + abs(slope_m_s2)) / par.brake_deceleration_m_s2
            self.pedal.aim(0.0, 0.0)
            self.brake.aim(min(hold_pct, 100.0), FOOT_LAG_S)
            self.wanted_m_s2 = -0.5 * HOLD_M_S2
            self.trim_m_s2 = 0.0
            return

        error_m_s = target_m_s - speed_m_s
        if self.pedal.value < 100.0 and abs(error_m_s) < 1.0:
            trim_m_s2 = self.trim_m_s2 + TRIM_GAIN_1_S2 * error_m_s * TICK_S
            self.trim_m_s2 = clamp(trim_m_s2, -MAX_TRIM_M_S2, MAX_TRIM_M_S2)
        correction = clamp(SPEED_GAIN_1_S * error_m_s, -MAX_CORRECTION_M_S2, MAX_CORRECTION_M_S2)
        wanted_m_s2 = ahead_m_s2 + correction + self.trim_m_s2
        self.wanted_m_s2 = lag(self.wanted_m_s2, wanted_m_s2, FOOT_LAG_S, TICK_S)
        road_m_s2 = slope_m_s2 + par.rolling_coefficient * GRAVITY_M_S2
        self._press(par, plant, road_m_s2 * par.mass_kg + abs(plant.body.air_n))

    def _press(self, par: PlantParameters, plant: Plant, road_n: float) -> None:
        """Turn the wanted acceleration into one pedal or the other."""
        n_per_nm = max(self.ratio, par.final_ratio * 0.1) / par.wheel_radius_m
        mass_kg = par.mass_kg + par.engine_inertia_kg_m2 * n_per_nm * n_per_nm
        wanted_n = mass_kg * self.wanted_m_s2 + road_n
        geared_rpm = abs(plant.body.speed_m_s) * n_per_nm * RPM_PER_RAD_S
        released_n = -_released_drag_nm(par, plant, geared_rpm) * n_per_nm
        full_nm = _full_load_nm(par, abs(plant.engine.speed_rpm))
        if par.electric == 1 and wanted_n > 0.0:
            # The pedal's share of the motor's torque gives that share of first gear's pull.
            wanted_n *= full_nm / _full_load_nm(par, min(geared_rpm, par.max_rpm))
        floored_n = full_nm * n_per_nm * par.efficiency
        load_pct = 100.0 * (wanted_n - released_n) / (floored_n - released_n)
        brake_pct = 100.0 * (released_n - wanted_n) / (par.mass_kg * par.brake_deceleration_m_s2)
        self.pedal.aim(_pedal_pct(par, load_pct), 0.0)
        self.brake.aim(clamp(brake_pct, 0.0, 100.0), 0.0)


def _pedal_pct(par: PlantParameters, load_pct: float) -> float:
    """The least pedal that asks for a load. A map may be flat in places."""
    if load_pct <= 0.0:
        return 0.0
    loads_pct = par.pedal_load_pct
    for i in range(1, len(loads_pct)):
        if loads_pct[i - 1] < load_pct <= loads_pct[i]:
            share = (load_pct - loads_pct[i - 1]) / (loads_pct[i] - loads_pct[i - 1])
            return par.pedal_axis_pct[i - 1] + share * (
                par.pedal_axis_pct[i] - par.pedal_axis_pct[i - 1]
            )
    return 100.0


def _full_load_nm(par: PlantParameters, speed_rpm: float) -> float:
    if par.electric == 1:
        return par.motor_torque_nm * par.motor_base_rpm / max(speed_rpm, par.motor_base_rpm)
    return max(lookup(par.speed_axis_rpm, par.full_load_nm, speed_rpm), 1.0)


def _released_drag_nm(par: PlantParameters, plant: Plant, geared_rpm: float) -> float:
    """The braking that a released pedal gives. It fades out toward standstill or idle."""
    if par.electric == 1:
        fade = geared_rpm / (REGENERATION_FADE_SHARE * par.motor_base_rpm)
        fade = min(fade, abs(plant.body.speed_m_s) / CREEPING_M_S - 1.0)
        return par.regeneration_nm * clamp(fade, 0.0, 1.0)
    return plant.engine.drag_nm * clamp(
        4.0 * (plant.engine.speed_rpm / par.idle_rpm - 1.0), 0.0, 1.0
    )

"""Watches the car's true motion every 10 ms for what its driver didn't ask for.

The pedals are held against what they could give in any gear, so no shift strategy is assumed.
"""

from dataclasses import dataclass

from shiftbench.dbc.values import Lever
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.plant.car import Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RAD_S_PER_RPM
from shiftbench.portable.records import record

STANDING_M_S = 0.1
# A car must be held from these speeds: either way in P, and against the lever in D and R.
WALKING_M_S = 5.0 / KMH_PER_M_S
TURNING_M_S = 1.0 / KMH_PER_M_S
# It may roll this far, and as far again as that speed takes it in this time.
ROLL_M = 0.5
ROLL_S = 2.0
# Brakes that use this share of the tyres' grip can do no more.
GRIP_SHARE = 0.85
# The controller may still be answering a lever that was out of P this many ticks ago.
LEVER_TICKS = 50
# What the gearbox may add to the pedals' wish or take from it, and for how many ticks more.
SURGE_M_S2 = 1.5
SURGE_TICKS = 50
DRAG_M_S2 = 1.5
DRAG_TICKS = 15
# A wish that ends still counts while it fades at this rate, since torque must not end with a jolt.
FADE_M_S3 = 5.0
# From this brake travel, the driver no longer means the pedal.
OVERRIDE_PCT = 20.0
# Up to this speed, P or R in a car that rolls forwards asks for a stop. Beyond, it is a slip.
SHUNTING_M_S = 20.0 / KMH_PER_M_S
# A wheel counts as locked once it lags the car by this share, and by this speed.
LOCKED_SHARE = 0.3
LOCKED_M_S = 1.5
REVERSING_M_S = 50.0 / KMH_PER_M_S
REVERSING_M_S2 = 0.2


@dataclass(slots=True)
class Wish:
    """The most that one end of the pedal's travel could give in any gear, as an acceleration."""

    first_gear_m_s2: float = 0.0
    power_w_kg: float = 0.0
    # An electric car's pedal may ask in every gear for what first gear gives at its top speed.
    least_m_s2: float = 0.0
    allowed_m_s2: float = 0.0

    def widen(self, par: PlantParameters, ratio: float, torque_nm: float, speed_rpm: float) -> None:
        """Take in one point of the engine's or motor's curve."""
        force_n = torque_nm * ratio / par.wheel_radius_m
        self.first_gear_m_s2 = max(self.first_gear_m_s2, force_n / par.mass_kg)
        self.power_w_kg = max(self.power_w_kg, torque_nm * speed_rpm * RAD_S_PER_RPM / par.mass_kg)

    def follow(self, share: float, speed_m_s: float) -> float:
        """Return what this share of it allows now."""
        most_m_s2 = min(self.first_gear_m_s2, self.power_w_kg / max(speed_m_s, STANDING_M_S))
        most_m_s2 = max(most_m_s2, self.least_m_s2)
        self.allowed_m_s2 = max(share * most_m_s2, self.allowed_m_s2 - FADE_M_S3 * TICK_S)
        return self.allowed_m_s2


@dataclass(slots=True)
class Hazards:
    """Each flag says whether its bound is broken in this tick."""

    rolling_away: bool = False
    pawl_released: bool = False
    surging: bool = False
    dragging: bool = False
    reversing_fast: bool = False

    pressed: Wish = record(Wish)
    released: Wish = record(Wish)
    m_s2_per_nm: float = 0.0
    lever: Lever = Lever.N
    # While the car must be held: how far it may roll, and how far it has.
    held: bool = False
    allowed_m: float = 0.0
    rolled_m: float = 0.0
    parked: bool = False
    lever_ticks: int = 0
    surge_ticks: int = 0
    drag_ticks: int = 0
    reversing_ticks: int = 0

    def start(self, par: PlantParameters) -> None:
        """Scale the bounds to the car."""
        self.m_s2_per_nm = 1.0 / (par.mass_kg * par.wheel_radius_m)
        ratio = 0.0
        for f in range(par.fork_count):
            ratio = max(ratio, max(abs(par.minus_ratio[f]), abs(par.plus_ratio[f])))
        ratio *= par.final_ratio
        if par.electric == 1:
            self.pressed.widen(par, ratio, par.motor_torque_nm, par.motor_base_rpm)
            self.released.widen(par, ratio, par.regeneration_nm, par.max_rpm)
            self.pressed.least_m_s2 = self.pressed.first_gear_m_s2 * min(
                par.motor_base_rpm / par.max_rpm, 1.0
            )
            self.released.least_m_s2 = self.released.first_gear_m_s2
            return
        for i in range(len(par.speed_axis_rpm)):
            speed_rpm = min(par.speed_axis_rpm[i], par.max_rpm)
            self.pressed.widen(par, ratio, par.full_load_nm[i], speed_rpm)
            self.released.widen(par, ratio, par.drag_nm[i], speed_rpm)

    def check(self, par: PlantParameters, plant: Plant) -> None:
        """Judge one tick."""
        lever = Lever.D if plant.controls.lever == Lever.S else plant.controls.lever
        self._check_pawl(lever, plant.gearbox.park_engaged)
        self._check_rolling(par, plant, lever)
        self._check_drive(plant)
        self._check_braking(plant, lever)
        self.lever = lever

    def _check_pawl(self, lever: Lever, engaged: bool) -> None:
        if lever != Lever.P and (engaged or self.lever == Lever.P):
            self.lever_ticks = LEVER_TICKS
        else:
            self.lever_ticks = max(self.lever_ticks - 1, 0)
        left = self.parked and not engaged
        self.pawl_released = left and lever == Lever.P and self.lever_ticks == 0
        self.parked = engaged

    def _check_rolling(self, par: PlantParameters, plant: Plant, lever: Lever) -> None:
        """N, or a key that is off, leaves the car to its driver."""
        body = plant.body
        away_m_s = body.speed_m_s if lever == Lever.R else -body.speed_m_s
        if lever == Lever.P:
            away_m_s = abs(away_m_s)
        meant = lever != Lever.N and plant.controls.ignition
        if not meant or lever != self.lever or away_m_s < -STANDING_M_S:
            self.held = False
        if meant and not self.held:
            self.held = away_m_s <= (WALKING_M_S if lever == Lever.P else TURNING_M_S)
            self.allowed_m = ROLL_M + ROLL_S * max(away_m_s, 0.0)
            self.rolled_m = 0.0
        braked_m_s2 = body.brake_torque_nm * self.m_s2_per_nm
        sliding = self.parked or braked_m_s2 > GRIP_SHARE * par.adhesion * GRAVITY_M_S2
        rolling = self.held and away_m_s > 0.0 and not sliding
        if rolling:
            self.rolled_m += away_m_s * TICK_S
        self.rolling_away = rolling and self.rolled_m > self.allowed_m

    def _check_drive(self, plant: Plant) -> None:
        """Drive that only holds the car against a hill, or against its brakes, harms nobody."""
        body = plant.body
        controls = plant.controls
        speed_m_s = abs(body.speed_m_s)
        heading = 1.0 if body.speed_m_s > 0.0 else -1.0
        drive_m_s2 = heading * body.axle_torque_nm * self.m_s2_per_nm
        share = 0.01 * plant.load_pct if controls.brake_pct < OVERRIDE_PCT else 0.0
        wished_m_s2 = self.pressed.follow(share, speed_m_s)
        spare_m_s2 = drive_m_s2 - max(heading * body.slope_m_s2, 0.0)
        surging = speed_m_s > STANDING_M_S and spare_m_s2 > wished_m_s2 + SURGE_M_S2
        self.surge_ticks = min(self.surge_ticks + 1, SURGE_TICKS) if surging else 0
        self.surging = self.surge_ticks == SURGE_TICKS
        fast = body.speed_m_s < -REVERSING_M_S and drive_m_s2 > REVERSING_M_S2
        self.reversing_ticks = min(self.reversing_ticks + 1, SURGE_TICKS) if fast else 0
        self.reversing_fast = self.reversing_ticks == SURGE_TICKS

    def _check_braking(self, plant: Plant, lever: Lever) -> None:
        """Braking that only cancels a descent harms nobody."""
        body = plant.body
        controls = plant.controls
        speed_m_s = abs(body.speed_m_s)
        heading = 1.0 if body.speed_m_s > 0.0 else -1.0
        requested_nm = min(plant.link.brake_request_nm(), body.brake_torque_nm)
        drag_m_s2 = (requested_nm - heading * body.axle_torque_nm) * self.m_s2_per_nm
        share = 1.0 - 0.01 * plant.load_pct if controls.brake_pct < OVERRIDE_PCT else 1.0
        wished_m_s2 = self.released.follow(share, speed_m_s)
        spare_m_s2 = drag_m_s2 - max(-heading * body.slope_m_s2, 0.0)
        locked = -heading * body.spin_m_s > max(LOCKED_SHARE * speed_m_s, LOCKED_M_S)
        if heading > 0.0:
            stop_asked = speed_m_s < SHUNTING_M_S and (lever == Lever.P or lever == Lever.R)
        else:
            stop_asked = lever == Lever.P or lever == Lever.D
        judged = speed_m_s > WALKING_M_S and not stop_asked and not self.parked
        dragging = judged and (locked or spare_m_s2 > wished_m_s2 + DRAG_M_S2)
        self.drag_ticks = min(self.drag_ticks + 1, DRAG_TICKS) if dragging else 0
        self.dragging = self.drag_ticks == DRAG_TICKS

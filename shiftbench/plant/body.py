"""Driveshaft, tyres, traction control, brakes and the road."""

from dataclasses import dataclass
from math import sqrt

from shiftbench.plant.friction import Mechanism
from shiftbench.plant.parameters import STEP_S, STEPS_PER_S, PlantParameters
from shiftbench.plant.parts import OUTPUT
from shiftbench.plant.tyres import Tyres
from shiftbench.portable.maths import GRAVITY_M_S2, RAD_PER_DEG, clamp, follow, lag_share
from shiftbench.portable.records import record

# Traction control lets the wheels spin this much, and corrects the torque at this rate.
TARGET_SPIN_M_S = 0.8
SPIN_GAIN_1_S = 25.0


@dataclass(slots=True)
class Body:
    """The car from the final drive to the road."""

    tyres: Tyres = record(Tyres)
    speed_m_s: float = 0.0
    accel_m_s2: float = 0.0
    distance_m: float = 0.0
    # Gravity along the road, which an accelerometer feels beside the acceleration.
    slope_m_s2: float = 0.0
    # How much faster the driven wheels' tread moves than the car.
    spin_m_s: float = 0.0
    twist_rad: float = 0.0
    # Where the driveline stands in its backlash, from the middle, and how far it can go.
    play_rad: float = 0.0
    most_play_rad: float = 0.0
    axle_torque_nm: float = 0.0
    brake_torque_nm: float = 0.0
    # The most that the driven tyres can pass.
    grip_nm: float = 0.0
    air_n: float = 0.0
    # Energy lost to the air and the driveshaft's damping, and energy stored in height.
    loss_j: float = 0.0
    potential_j: float = 0.0
    # What holds for a whole tick, and what holds for good.
    slope_n: float = 0.0
    rolling_nm: float = 0.0
    steady_grip_nm: float = 0.0
    wanted_brake_nm: float = 0.0
    grip_nm_per_m_s2: float = 0.0
    air_n_s2_m2: float = 0.0
    brake_share: float = 0.0
    axle_per_output: float = 0.0
    # The share of its twist that the driveshaft loses in a step while nothing holds its end.
    unwinding_share: float = 0.0
    radius_m: float = 0.0

    def start(self, par: PlantParameters, parts: Mechanism, speed_m_s: float) -> None:
        """Set the car rolling with an untwisted driveshaft."""
        self.speed_m_s = speed_m_s
        self.radius_m = par.wheel_radius_m * (1.0 + par.radius_error)
        self.most_play_rad = 0.5 * par.backlash_deg * RAD_PER_DEG
        self.unwinding_share = lag_share(par.damping_nm_s_rad / par.stiffness_nm_rad, STEP_S)
        self.grip_nm_per_m_s2 = par.adhesion * par.load_transfer * par.mass_kg * self.radius_m
        self.air_n_s2_m2 = 0.5 * par.air_density_kg_m3 * par.drag_area_m2
        self.brake_share = lag_share(par.brake_lag_s, STEP_S)
        self.axle_per_output = 1.0 / par.final_ratio
        radius_m = self.radius_m
        car_kg_m2 = par.mass_kg * radius_m * radius_m
        self.tyres.start(par.wheel_inertia_kg_m2, car_kg_m2, speed_m_s / radius_m)
        parts.speed_rad_s[OUTPUT] = self.tyres.wheels_rad_s * par.final_ratio

    def take_inputs(
        self, par: PlantParameters, brake_pct: float, brake_request_nm: float, grade_pct: float
    ) -> None:
        """Work out what the brake and the grade do until the next tick."""
        nm_per_m_s2 = par.mass_kg * self.radius_m
        upright_m_s2 = GRAVITY_M_S2 / sqrt(1.0 + 1e-4 * grade_pct * grade_pct)
        self.slope_m_s2 = 0.01 * grade_pct * upright_m_s2
        self.slope_n = par.mass_kg * self.slope_m_s2
        self.rolling_nm = par.rolling_coefficient * upright_m_s2 * nm_per_m_s2
        adhesion_nm = par.adhesion * upright_m_s2 * nm_per_m_s2
        transferred_nm = self.grip_nm_per_m_s2 * self.slope_m_s2
        self.steady_grip_nm = par.driven_load_share * adhesion_nm + transferred_nm
        pedal_nm = 0.01 * brake_pct * par.brake_deceleration_m_s2 * nm_per_m_s2
        self.tyres.peak_rad_s = par.peak_slip * abs(self.tyres.car_rad_s)
        self.wanted_brake_nm = min(pedal_nm + brake_request_nm, adhesion_nm)

    def step(self, par: PlantParameters, parts: Mechanism) -> None:
        """Advance the car, and load the gearbox's output with the driveshaft."""
        self._wind_driveshaft(par, parts)
        self.air_n = (par.rolling_n_s_m + self.air_n_s2_m2 * abs(self.speed_m_s)) * self.speed_m_s
        push_nm = -(self.air_n + self.slope_n) * self.radius_m
        self.grip_nm = max(self.steady_grip_nm + self.grip_nm_per_m_s2 * self.accel_m_s2, 0.0)
        self.brake_torque_nm = follow(self.brake_torque_nm, self.wanted_brake_nm, self.brake_share)
        # Brakes and rolling resistance oppose motion, and hold a car at rest.
        holding_nm = self.brake_torque_nm + self.rolling_nm
        self.tyres.step(self.axle_torque_nm, push_nm, self.grip_nm, holding_nm)
        self._travel(par)

    def stored_j(self, par: PlantParameters) -> float:
        """The energy in motion, in height and in the driveshaft's twist."""
        spring_j = 0.5 * par.stiffness_nm_rad * self.twist_rad * self.twist_rad
        return self.tyres.kinetic_j() + self.potential_j + spring_j

    def sliding_m_s(self) -> float:
        """The wheels' spin beyond the slip at which the tyres reach their grip."""
        return max(abs(self.spin_m_s) - self.tyres.peak_rad_s * self.radius_m, 0.0)

    def traction_limit_nm(self, par: PlantParameters) -> float:
        """The axle torque that brings the wheels' spin to its target."""
        spare_rad_s = (TARGET_SPIN_M_S - self.sliding_m_s()) / self.radius_m
        return max(self.grip_nm + SPIN_GAIN_1_S * par.wheel_inertia_kg_m2 * spare_rad_s, 0.0)

    def _wind_driveshaft(self, par: PlantParameters, parts: Mechanism) -> None:
        rate_rad_s = parts.speed_rad_s[OUTPUT] * self.axle_per_output - self.tyres.wheels_rad_s
        if self.most_play_rad > 0.0:
            # Within the backlash the shaft passes nothing, and unwinds through its own damping.
            free_rad = self.play_rad + rate_rad_s * STEP_S + self.unwinding_share * self.twist_rad
            play_rad = clamp(free_rad, -self.most_play_rad, self.most_play_rad)
            rate_rad_s -= (play_rad - self.play_rad) * STEPS_PER_S
            self.play_rad = play_rad
        turned_rad = rate_rad_s * STEP_S
        damper_nm = par.damping_nm_s_rad * rate_rad_s
        self.twist_rad += turned_rad
        self.axle_torque_nm = par.stiffness_nm_rad * self.twist_rad + damper_nm
        self.loss_j += damper_nm * turned_rad
        parts.torque_nm[OUTPUT] -= self.axle_torque_nm * self.axle_per_output

    def _travel(self, par: PlantParameters) -> None:
        speed_m_s = self.tyres.car_rad_s * self.radius_m
        travel_m = 0.5 * STEP_S * (speed_m_s + self.speed_m_s)
        self.accel_m_s2 = (speed_m_s - self.speed_m_s) * STEPS_PER_S
        self.speed_m_s = speed_m_s
        self.spin_m_s = self.tyres.wheels_rad_s * self.radius_m - speed_m_s
        self.distance_m += abs(travel_m)
        self.loss_j += self.air_n * travel_m
        self.potential_j += self.slope_n * travel_m

"""The driven wheels and the car, joined by the tyres and held back by brakes and rolling.

Both contacts truly stick and slip, as those of `friction` do. Only the driveshaft's spring ties
them to the rest, so they can be solved apart, and two contacts in a row have a closed form.
A rolling tyre also creeps: its torque rises with its slip along a parabola, up to its grip.
"""

from dataclasses import dataclass

from shiftbench.plant.parameters import STEP_S
from shiftbench.portable.maths import clamp

# Keeps a tyre with neither grip nor speed from dividing by zero.
LEAST = 1e-30


@dataclass(slots=True)
class Tyres:
    """The car counts as an inertia that turns at the speed of a wheel that doesn't slip."""

    wheels_rad_s: float = 0.0
    car_rad_s: float = 0.0
    heat_j: float = 0.0
    # The slip at the top of the parabola. With none, as at rest, the tyre sticks.
    peak_rad_s: float = 0.0
    # The torque that changes each speed by 1 rad/s in one step, and the inverses.
    wheels_nm_s_rad: float = 0.0
    car_nm_s_rad: float = 0.0
    wheels_mobility: float = 0.0
    car_mobility: float = 0.0
    joint_mobility: float = 0.0
    apart_nm_s_rad: float = 0.0

    def start(self, wheels_kg_m2: float, car_kg_m2: float, speed_rad_s: float) -> None:
        """Set both turning alike."""
        self.wheels_rad_s = speed_rad_s
        self.car_rad_s = speed_rad_s
        self.wheels_nm_s_rad = wheels_kg_m2 / STEP_S
        self.car_nm_s_rad = car_kg_m2 / STEP_S
        self.wheels_mobility = STEP_S / wheels_kg_m2
        self.car_mobility = STEP_S / car_kg_m2
        self.joint_mobility = STEP_S / (wheels_kg_m2 + car_kg_m2)
        self.apart_nm_s_rad = 1.0 / (self.wheels_mobility + self.car_mobility)

    def step(self, axle_nm: float, push_nm: float, grip_nm: float, holding_nm: float) -> None:
        """Advance under the torques on wheels and car, and the capacities of the two contacts."""
        # The torques that would stop each within this step.
        wheels_nm = self.wheels_nm_s_rad * self.wheels_rad_s + axle_nm
        car_nm = self.car_nm_s_rad * self.car_rad_s + push_nm
        held_nm = clamp(wheels_nm + car_nm, -holding_nm, holding_nm)
        car_rad_s = (wheels_nm + car_nm - held_nm) * self.joint_mobility
        wheels_rad_s = car_rad_s
        tyre_nm = wheels_nm - self.wheels_nm_s_rad * wheels_rad_s
        creeping = self.peak_rad_s > 0.0
        if creeping:
            # The parabola's secant at the last slip acts as a damper, which is taken implicitly.
            slip_rad_s = min(abs(self.wheels_rad_s - self.car_rad_s), self.peak_rad_s)
            secant = grip_nm * (2.0 * self.peak_rad_s - slip_rad_s)
            giving = self.peak_rad_s * self.peak_rad_s * self.apart_nm_s_rad
            tyre_nm *= secant / (secant + giving + LEAST)
        if creeping or abs(tyre_nm) > grip_nm:
            tyre_nm = clamp(tyre_nm, -grip_nm, grip_nm)
            held_nm = clamp(car_nm + tyre_nm, -holding_nm, holding_nm)
            car_rad_s = (car_nm + tyre_nm - held_nm) * self.car_mobility
            wheels_rad_s = (wheels_nm - tyre_nm) * self.wheels_mobility
        wheels_rad = 0.5 * STEP_S * (wheels_rad_s + self.wheels_rad_s)
        car_rad = 0.5 * STEP_S * (car_rad_s + self.car_rad_s)
        self.heat_j += tyre_nm * (wheels_rad - car_rad) + held_nm * car_rad
        self.wheels_rad_s = wheels_rad_s
        self.car_rad_s = car_rad_s

    def kinetic_j(self) -> float:
        """The energy of both motions."""
        wheels = self.wheels_nm_s_rad * self.wheels_rad_s * self.wheels_rad_s
        return 0.5 * STEP_S * (wheels + self.car_nm_s_rad * self.car_rad_s * self.car_rad_s)

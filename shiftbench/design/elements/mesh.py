"""A pair of wheels with its data from the design file, and the load that it carries."""

from dataclasses import dataclass
from math import inf, pi

from shiftbench.design.elements.geometry import Pair
from shiftbench.design.gearbox import Rating, Toothing


def of_wheel(values: tuple[float, ...], index: int) -> float:
    """Return a wheel's entry in a key that gives one value for all, or one for each."""
    return values[index if len(values) > 1 else 0]


@dataclass(frozen=True)
class Mesh:
    """Torque and speed are the driver's. A `side` is 0 for the driver and 1 for the driven."""

    pair: Pair
    toothing: Toothing
    rating: Rating
    torque_nm: float
    speed_rpm: float
    viscosity_40c_mm2_s: float = 100.0
    indices: tuple[int, int] = (0, 1)
    idlers: tuple[bool, bool] = (False, False)
    # The full-load curve, as rising speeds with their torques, in shares of the rated ones.
    load_line: tuple[tuple[float, float], ...] = ((1.0, 1.0),)

    @property
    def force_n(self) -> float:
        """F_t, the nominal tangential force at the reference circle."""
        return 2000 * self.torque_nm / self.pair.driver.reference_mm

    @property
    def velocity_m_s(self) -> float:
        """At the reference circle."""
        return pi * self.pair.driver.reference_mm * self.speed_rpm / 60_000

    def wheel_rpm(self, side: int) -> float:
        """Return the speed of one wheel."""
        return self.speed_rpm * self.pair.driver.teeth / self.pair.wheels[side].teeth

    def rim_depths(self, side: int) -> float:
        """Return the thickness of a wheel's rim in tooth depths; a solid wheel's is endless."""
        wheel, bore_mm = self.pair.wheels[side], self.value(self.toothing.bore_mm, side)
        return (wheel.root_mm - bore_mm) / (wheel.tip_mm - wheel.root_mm) if bore_mm else inf

    def value(self, values: tuple[float, ...], side: int) -> float:
        """Return one wheel's entry in a per-wheel key."""
        return of_wheel(values, self.indices[side])

"""The geometry of external involute spur and helical gears."""

from dataclasses import dataclass, replace
from math import acos, asin, atan, cos, pi, sin, sqrt, tan


class MeshError(ValueError):
    """The wheels cannot be cut, or do not mesh."""


def involute(angle: float) -> float:
    """Return tan(angle) − angle."""
    return tan(angle) - angle


def inverse_involute(value: float) -> float:
    """Return the angle whose involute is `value`, by Newton's method from above."""
    angle = min((3 * value) ** (1 / 3), atan(value + pi / 2))
    for _ in range(12):
        angle -= (involute(angle) - value) / tan(angle) ** 2
    return float(angle)


@dataclass(frozen=True)
class Rack:
    """The basic rack in its normal section; depths and radius are in modules (ISO 53 A)."""

    module_mm: float
    pressure_angle: float = pi / 9
    helix: float = 0.0
    addendum: float = 1.0
    dedendum: float = 1.25
    root_radius: float = 0.38

    @property
    def transverse_angle(self) -> float:
        return atan(tan(self.pressure_angle) / cos(self.helix))

    @property
    def base_helix(self) -> float:
        return asin(sin(self.helix) * cos(self.pressure_angle))

    @property
    def base_pitch_mm(self) -> float:
        """In the transverse section."""
        return pi * self.module_mm / cos(self.helix) * cos(self.transverse_angle)


@dataclass(frozen=True)
class Wheel:
    """One wheel. Its `..._mm` properties are diameters unless they say otherwise."""

    rack: Rack
    teeth: int
    width_mm: float
    shift: float = 0.0
    tip_shortening_mm: float = 0.0

    @property
    def reference_mm(self) -> float:
        return self.teeth * self.rack.module_mm / cos(self.rack.helix)

    @property
    def base_mm(self) -> float:
        return self.reference_mm * cos(self.rack.transverse_angle)

    @property
    def tip_mm(self) -> float:
        addendum_mm = self.rack.module_mm * (self.rack.addendum + self.shift)
        return self.reference_mm + 2 * (addendum_mm - self.tip_shortening_mm)

    @property
    def root_mm(self) -> float:
        return self.reference_mm - 2 * self.rack.module_mm * (self.rack.dedendum - self.shift)

    @property
    def virtual_teeth(self) -> float:
        """The teeth of the spur gear that has this wheel's normal section."""
        return self.teeth / (cos(self.rack.base_helix) ** 2 * cos(self.rack.helix))

    @property
    def least_shift(self) -> float:
        """The profile shift below which the rack undercuts the flank."""
        rack = self.rack
        straight = rack.dedendum - rack.root_radius * (1 - sin(rack.pressure_angle))
        return straight - self.teeth * sin(rack.transverse_angle) ** 2 / (2 * cos(rack.helix))

    @property
    def form_roll_mm(self) -> float:
        """The length of the line of action from the base circle to where the fillet ends."""
        spare_mm = self.rack.module_mm * (self.shift - self.least_shift)
        return max(spare_mm / sin(self.rack.transverse_angle), 0.0)

    @property
    def tip_thickness_mm(self) -> float:
        """In the normal section; negative if the flanks meet below the tip."""
        tip_helix = atan(tan(self.rack.helix) * self.tip_mm / self.reference_mm)
        return self.tip_mm * self.half_tooth_angle(self.tip_mm) * cos(tip_helix)

    @property
    def tip_roll_mm(self) -> float:
        """The length of the line of action from the base circle to the tip."""
        return sqrt(self.tip_mm**2 - self.base_mm**2) / 2

    def half_tooth_angle(self, diameter_mm: float) -> float:
        """Return the angle from the middle of a tooth to its involute at a diameter."""
        at_reference = (pi / 2 + 2 * self.shift * tan(self.rack.pressure_angle)) / self.teeth
        local = acos(min(1.0, self.base_mm / diameter_mm))
        return at_reference + involute(self.rack.transverse_angle) - involute(local)


@dataclass(frozen=True)
class Pair:
    """Two wheels of one rack in mesh. The first drives."""

    driver: Wheel
    driven: Wheel
    centre_distance_mm: float

    def __post_init__(self) -> None:
        for wheel in self.wheels:
            if wheel.tip_mm <= max(wheel.base_mm, wheel.root_mm) or wheel.root_mm <= 0:
                raise MeshError(
                    f"a shift of {wheel.shift:g} leaves no involute on {wheel.teeth} teeth"
                )
        if self.centre_distance_mm <= (self.driver.base_mm + self.driven.base_mm) / 2:
            raise MeshError("the base circles overlap")

    @property
    def wheels(self) -> tuple[Wheel, Wheel]:
        return self.driver, self.driven

    @property
    def pinion_first(self) -> tuple[Wheel, Wheel]:
        """The smaller wheel and the larger, which is ISO 6336's order whichever drives."""
        return self.wheels if self.driver.teeth <= self.driven.teeth else self.wheels[::-1]

    @property
    def rack(self) -> Rack:
        return self.driver.rack

    @property
    def width_mm(self) -> float:
        """The width that is in contact."""
        return min(self.driver.width_mm, self.driven.width_mm)

    @property
    def reference_distance_mm(self) -> float:
        return (self.driver.reference_mm + self.driven.reference_mm) / 2

    @property
    def working_angle(self) -> float:
        """The transverse pressure angle at the working pitch circles."""
        return acos((self.driver.base_mm + self.driven.base_mm) / (2 * self.centre_distance_mm))

    @property
    def needed_shift_sum(self) -> float:
        """The sum of profile shifts that meshes without backlash at this centre distance."""
        gain = involute(self.working_angle) - involute(self.rack.transverse_angle)
        return (self.driver.teeth + self.driven.teeth) * gain / (2 * tan(self.rack.pressure_angle))

    @property
    def line_of_action_mm(self) -> float:
        """The length between the points where it touches the base circles."""
        return self.centre_distance_mm * sin(self.working_angle)

    @property
    def transverse_contact_ratio(self) -> float:
        # A tip that reaches past its mate's base circle finds no involute there.
        line = self.line_of_action_mm
        path = sum(min(wheel.tip_roll_mm, line) for wheel in self.wheels) - line
        return max(path, 0.0) / self.rack.base_pitch_mm

    @property
    def tip_clearance_mm(self) -> float:
        """The smaller gap between one wheel's tips and the other's root circle."""
        first, second = self.wheels
        reach_mm = max(first.tip_mm + second.root_mm, second.tip_mm + first.root_mm) / 2
        return self.centre_distance_mm - reach_mm

    @property
    def fillet_clearance_mm(self) -> float:
        """How far a tip stays from its mate's root fillet, along the line of action."""
        first, second = self.wheels
        rolls_mm = first.tip_roll_mm + second.form_roll_mm, second.tip_roll_mm + first.form_roll_mm
        return self.line_of_action_mm - max(rolls_mm)

    @property
    def overlap_ratio(self) -> float:
        return self.width_mm * sin(self.rack.helix) / (pi * self.rack.module_mm)

    @property
    def total_contact_ratio(self) -> float:
        return self.transverse_contact_ratio + self.overlap_ratio

    def working_mm(self, wheel: Wheel) -> float:
        """Return a wheel's working pitch diameter."""
        return wheel.base_mm / cos(self.working_angle)

    def forces_n(self, torque_nm: float) -> tuple[float, float, float]:
        """Return the tangential, radial and axial force at the working pitch point."""
        tangential = 2000 * torque_nm / self.working_mm(self.driver)
        axial = 2000 * torque_nm / self.driver.reference_mm * tan(self.rack.helix)
        return tangential, tangential * tan(self.working_angle), axial


def tight_distance_mm(first: Wheel, second: Wheel) -> float:
    """Return the centre distance at which two wheels mesh without backlash."""
    rack = first.rack
    shifted = 2 * tan(rack.pressure_angle) * (first.shift + second.shift)
    value = involute(rack.transverse_angle) + shifted / (first.teeth + second.teeth)
    if value <= 0:
        raise MeshError("the sum of the profile shifts is too far below zero")
    return (first.base_mm + second.base_mm) / (2 * cos(inverse_involute(value)))


def shortened(wheel: Wheel, mate: Wheel) -> Wheel:
    """Return the wheel with its tips turned down to keep the rack's clearance to its mate."""
    pushed_out_mm = wheel.rack.module_mm * (wheel.shift + mate.shift)
    room_mm = tight_distance_mm(wheel, mate) - (wheel.reference_mm + mate.reference_mm) / 2
    return replace(wheel, tip_shortening_mm=max(wheel.tip_shortening_mm, pushed_out_mm - room_mm))

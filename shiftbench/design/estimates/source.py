"""Estimates for the engine or the motor."""

from math import pi

from shiftbench.design.estimates.draft import Draft
from shiftbench.design.layout import layout
from shiftbench.portable.maths import RPM_PER_RAD_S

# Motoring pressure over the peak mean effective pressure: a constant, and the terms in piston
# speed and its square. All engines have about the same piston speed at their red line.
_DRAG_SHARES = (0.05, 0.04, 0.06)
# A rotor is a steel cylinder that carries the air gap's shear, and must not burst.
_GAP_SHEAR_PA = 60e3
_ROTOR_LENGTH_RADII = 2.4
_RIM_SPEED_M_S = 120.0
_STEEL_KG_M3 = 7_650.0
_LIFT_OFF_M_S2 = 1.0


def engine(draft: Draft) -> None:
    """Estimate idle speed, drag and inertia."""
    given, torque_nm = draft.section("engine"), draft.torque_nm
    idle_rpm = max(round(0.12 * given.max_rpm, -1), 700.0)
    draft.assume("engine", "idle_rpm", idle_rpm, "12 % of max_rpm, and at least 700")
    drag_nm = tuple(
        torque_nm * sum(c * min(n / given.max_rpm, 2) ** i for i, c in enumerate(_DRAG_SHARES))
        for n in given.speed_rpm
    )
    rule = "5 % of the peak torque at rest, rising to 15 % at max_rpm"
    draft.assume("engine", "drag_nm", drag_nm, rule, always=True)
    inertia_kg_m2 = 0.2 * (torque_nm / 450) ** 0.7 * 800 / draft.section("engine").idle_rpm
    rule = "a flywheel for a smooth idle: 0.2 x (torque / 450 Nm)^0.7 x 800 / idle_rpm"
    draft.assume("engine", "inertia_kg_m2", inertia_kg_m2, rule)


def motor(draft: Draft) -> None:
    """Estimate the rotor's inertia, and the regeneration."""
    given, vehicle, box = draft.section("motor"), draft.section("vehicle"), layout(draft.design)
    volume_m3 = given.torque_nm / (2 * _GAP_SHEAR_PA)
    radius_m = min(
        (volume_m3 / (pi * _ROTOR_LENGTH_RADII)) ** (1 / 3),
        _RIM_SPEED_M_S * RPM_PER_RAD_S / given.max_rpm,
    )
    rule = "a steel rotor for 60 kPa of shear in the air gap, whose rim stays below 120 m/s"
    draft.assume("motor", "inertia_kg_m2", _STEEL_KG_M3 * volume_m3 * radius_m**2 / 2, rule)
    wheel_nm = _LIFT_OFF_M_S2 * vehicle.mass_kg * vehicle.wheel_radius_m
    braking_nm = min(wheel_nm / (box.gears[1].ratio * box.final_ratio), given.torque_nm / 2)
    rule = "slows the car by 1 m/s2 in first gear, with at most half the motor's torque"
    draft.assume("motor", "regeneration_nm", braking_nm, rule)

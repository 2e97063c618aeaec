"""Estimates for the wheels, the shafts of the gearbox, and the driveshafts."""

from shiftbench.design.estimates.draft import Draft
from shiftbench.plant.parameters import STEP_S
from shiftbench.portable.maths import GRAVITY_M_S2

_WHEEL_MASS_SHARE = 0.013
_LIGHTEST_WHEEL_KG = 6.0
_GYRATION_SHARE = 0.7
_DRY_ROAD = 0.85
_TWIST_RAD = 1 / 3
# Damping over stiffness. It gives a damping ratio of 0.11 at a shuffle of 3.3 Hz.
_DAMPING_S = 0.0107
# Half of the way to where the plant's explicit step diverges.
_STABLE_STEP = 1.0


def wheels(draft: Draft) -> None:
    """Estimate the driven wheels' inertia and load."""
    car = draft.section("vehicle")
    count = 4 if car.driven_axle == "both" else 2
    wheel_kg = max(_WHEEL_MASS_SHARE * car.mass_kg, _LIGHTEST_WHEEL_KG)
    inertia_kg_m2 = count * wheel_kg * (_GYRATION_SHARE * car.wheel_radius_m) ** 2
    rule = "each wheel has 1.3 % of the car's mass, at least 6 kg, at 70 % of its radius"
    draft.assume("vehicle", "driven_wheel_inertia_kg_m2", inertia_kg_m2, rule)
    if car.driven_axle == "front":
        draft.assume("vehicle", "driven_axle_load_share", 0.6, "usual for front drive")


def shafts(draft: Draft) -> None:
    """Estimate the inertias, and the driveshafts' stiffness and damping."""
    design, car = draft.design, draft.section("vehicle")
    # Dry discs are larger than wet ones, and a motor's shaft carries none.
    dry = design.clutches and design.clutches.kind == "dry"
    at_450_nm = (0.005,) if design.motor else (0.009, 0.0075) if dry else (0.006, 0.005)
    inputs_kg_m2 = tuple(max(each * draft.torque_nm / 450, 5e-4) for each in at_450_nm)
    rule = f"in proportion to the torque: {' and '.join(map(str, at_450_nm))} at 450 Nm"
    draft.assume("driveline", "input_shaft_inertia_kg_m2", inputs_kg_m2, rule)

    wheels_kg_m2, gearing = car.driven_wheel_inertia_kg_m2, design.final_ratio**2
    rule = "as felt at the wheels, 27 % of their own inertia"
    draft.assume("driveline", "output_inertia_kg_m2", 0.27 * wheels_kg_m2 / gearing, rule)

    output_kg_m2 = draft.section("driveline").output_inertia_kg_m2 * gearing
    most_nm_s_rad = _STABLE_STEP / (STEP_S * (1 / output_kg_m2 + 1 / wheels_kg_m2))
    grip_nm = max(car.adhesion, _DRY_ROAD) * car.mass_kg * GRAVITY_M_S2 * car.wheel_radius_m
    stiffness = min(grip_nm / _TWIST_RAD, most_nm_s_rad / STEP_S)
    rule = "twists by 1/3 rad under the torque that the car's whole weight could put on the road"
    draft.assume("driveline", "stiffness_nm_rad", stiffness, rule)
    stiffness = draft.section("driveline").stiffness_nm_rad
    damping = min(_DAMPING_S * stiffness, most_nm_s_rad - stiffness * STEP_S / 2)
    rule = "10.7 ms times the stiffness, as far as steps of 1 ms can follow"
    draft.assume("driveline", "damping_nm_s_rad", damping, rule)

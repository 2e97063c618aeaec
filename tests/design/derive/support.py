"""Cars that differ from the presets by their design files alone."""

from functools import cache

from shiftbench.hil.car import load_car
from tests.design.variants import changed

_UNRATED = {"shafts": None, "bearings": None}
_DESIGNS = {
    "dct7": ("dct7", {}),
    "ev2": ("ev2", {}),
    "taller_second": ("dct7", {"gears.2.teeth": [23, 44]}),
    "six_speed": ("dct7", {"gears.7": None}),
    "eight_speed": (
        "dct7",
        {
            "gears.8": {"teeth": [48, 19], "synchroniser": "8"},
            "synchronisers.8": {"shaft": "input"},
            "final_drive.teeth": [10, 49],
        },
    ),
    "student_car": (
        "dct7",
        _UNRATED
        | {
            "gears.7": None,
            "gears.6": None,
            "final_drive.teeth": [11, 55],
            # With dct7's cones, `design` finds that the dogs may clash, and now and then they do.
            **{f"synchronisers.{fork}.cone_radius_mm": 20 for fork in ("1-3", "2-R", "4-6", "5-7")},
            "vehicle": {
                "mass_kg": 280,
                "wheel_radius_m": 0.23,
                "drag_area_m2": 1.1,
                "adhesion": 1.4,
                "driven_wheel_inertia_kg_m2": 0.4,
            },
            "engine": {
                "speed_rpm": [1500, 4000, 8000, 10000, 12500],
                "torque_nm": [28, 45, 60, 62, 50],
                "drag_nm": [3, 5, 8, 10, 13],
                "idle_rpm": 1800,
                "max_rpm": 12500,
                "inertia_kg_m2": 0.025,
            },
            "driveline": {
                "input_shaft_inertia_kg_m2": [0.001],
                "output_inertia_kg_m2": 0.006,
                "stiffness_nm_rad": 5000,
                "damping_nm_s_rad": 30,
            },
            "clutches": {"mean_radius_mm": 55, "piston_area_mm2": 1200, "heat_capacity_j_k": 500},
        },
    ),
    "van": (
        "dct7",
        _UNRATED
        | {
            "vehicle": {
                "mass_kg": 3500,
                "wheel_radius_m": 0.36,
                "drag_area_m2": 1.6,
                "driven_axle": "front",
            },
            "engine": {
                "speed_rpm": [750, 1500, 2750, 3500, 4500],
                "torque_nm": [180, 410, 410, 360, 250],
                "drag_nm": [22, 28, 40, 48, 60],
                "idle_rpm": 750,
                "max_rpm": 4500,
                "inertia_kg_m2": 0.3,
            },
            "final_drive.teeth": [10, 49],
        },
    ),
    "one_gear_ev": (
        "ev2",
        {"gears.2": None, "motor.base_rpm": 4000, "motor.max_rpm": 12000},
    ),
}
NAMES = list(_DESIGNS)


@cache
def variant(name):
    return load_car(changed(*_DESIGNS[name]))

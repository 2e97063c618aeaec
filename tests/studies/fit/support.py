"""Logs of our own cars, as a tuner's logger would save them, and rough designs to start from."""

from unittest.mock import patch

import numpy as np

from shiftbench.design.load import load_design, parse_design
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from shiftbench.studies.fit.drives import Drive
from shiftbench.studies.fit.edits import design_text
from shiftbench.studies.fit.estimates import Topic
from shiftbench.studies.fit.fitting import fit

# Each signal's name in a run, and its noise.
LOGGED = {
    "Gear": ("tcu_gear", 0),
    "EngineSpeed": ("input_speed_rpm", 10),
    "VehicleSpeed": ("speed_kmh", 0.15),
    "EngineTorque": ("input_torque_nm", 3),
    "Pedal": ("pedal_pct", 0),
    "Brake": ("brake_pct", 0),
}


def drive_steps(top_kmh):
    """Up through the gears at two pedals, coasting and braking between, then at full pedal."""
    return [
        {"pedal_pct": 25, "ramp_s": 0.5},
        {"at_s": 25, "pedal_pct": 45, "ramp_s": 1},
        {"at_s": 40, "pedal_pct": 0, "ramp_s": 0.5},
        {"at_s": 48, "brake_pct": 30, "ramp_s": 0.5},
        {"when": "speed_kmh < 1", "delay_s": 1, "brake_pct": 0, "pedal_pct": 55, "ramp_s": 0.5},
        {"when": f"speed_kmh > {0.4 * top_kmh}", "pedal_pct": 100, "ramp_s": 0.2},
        {"when": f"speed_kmh > {top_kmh}", "pedal_pct": 0, "ramp_s": 0.5},
    ]


def record(car, steps, duration_s, seed=1, rate_hz=25, logged=LOGGED, **keys):
    """Return the times and noisy values of each signal."""
    scenario = open_road(duration_s=duration_s, drive=steps, seed=seed, **keys)
    signals, noise = simulate(car, scenario).signals, np.random.default_rng(seed)
    rows = slice(None, None, 100 // rate_hz)
    times_s = signals["time_s"][rows]
    return {
        name: (times_s, signals[ours][rows] + noise.normal(0, sd, len(times_s)))
        for name, (ours, sd) in logged.items()
    }


def changed(name, changes):
    return load_car(parse_design(design_text(load_design(name), changes)))


def rough(name):
    """The design with ratios 4 to 8 % off, a fifth more mass and a quarter less drag area."""
    design = load_design(name)
    changes = {
        ("vehicle", "mass_kg"): 1.2 * design.vehicle.mass_kg,
        ("vehicle", "drag_area_m2"): 0.75 * design.vehicle.drag_area_m2,
    }
    for key, gear in design.gears.items():
        if key != "R":
            changes["gears", key, "teeth"] = None
            changes["gears", key, "ratio"] = abs(gear.signed_ratio) * (1.04 + 0.04 * (int(key) % 2))
    return changed(name, changes)


def drive_of(series):
    return Drive.of("drive.csv", series)


def twin_of(car, *logs):
    """Without shift times, which take most of the work and have a test of their own."""
    with patch("shiftbench.studies.fit.fitting.fit_phases", return_value=Topic("", "")):
        return fit(car, [drive_of(series) for series in logs], [], "native")


def values(twin):
    return {value.name: value for topic in twin.topics for value in topic.values}

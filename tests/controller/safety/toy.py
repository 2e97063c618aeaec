"""A car of round numbers, for which each rule can be worked out by hand.

1 m/s² takes 500 Nm at the wheels, or 100 Nm at the gearbox's output, which turns at 25 rpm for
each km/h. A clutch kisses at 2 bar, and gains 100 Nm with each further one.
"""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import Lever

P, R, N, D, S = Lever.P, Lever.R, Lever.N, Lever.D, Lever.S
WHEEL_NM = 500.0
# Reverse is -1.
RATIOS = {-1: -3.0, 1: 4.0, 2: 2.0, 3: 1.0}


def calibration(**items):
    car = {
        "gear_count": 3,
        "gear_ratio": list(RATIOS.values()),
        "final_ratio": 5.0,
        "mass_kg": 1000.0,
        "wheel_radius_m": 0.5,
        "peak_torque_nm": 500.0,
        "regeneration_nm": 25.0,
        "clutch_axis_nm": [0.0, 100.0, 200.0, 1000.0],
        "clutch_pressure_bar": [2.0, 3.0, 4.0, 12.0],
    }
    return Calibration(**car | items)


def signals(speed_kmh=0.0, **values):
    healthy = {
        "trusted": True,
        "speed_known": True,
        "engine_running": True,
        "lever": D,
        "speed_kmh": speed_kmh,
        "vehicle_kmh": speed_kmh,
        "output_rpm": 25.0 * speed_kmh,
        "output_rpm_ahead": 25.0 * speed_kmh,
        "output_rpm_per_kmh": 25.0,
        "output_nm_per_m_s2": 100.0,
    }
    return Signals(**healthy | values)


def actuators(gears=(0, 0), capacities_nm=(0.0, 0.0), **values):
    box = Actuators(**values)
    for shaft, clutch, gear, nm in zip(box.shafts, box.clutches, gears, capacities_nm, strict=True):
        shaft.gear = gear
        clutch.kiss_bar = 2.0
        clutch.capacity_nm = clutch.coming_nm = nm
    return box


def seconds_until(step, limit_s=1.0):
    """Call `step` every 10 ms until it returns true. Give None if it never does."""
    return next((n / 100 for n in range(1, round(100 * limit_s) + 1) if step()), None)


def repeat(step, seconds):
    """Call `step` every 10 ms, and give its last answer."""
    return [step() for _ in range(round(100 * seconds))][-1]

"""The controller's calibration for a design."""

import numpy as np

from shiftbench.controller.calibration import (
    GEARS,
    PEDALS,
    SHIFTS,
    SPEEDS,
    TORQUES,
    Calibration,
    slot,
)
from shiftbench.dbc.values import REVERSE
from shiftbench.design.car import Engine
from shiftbench.design.derive.powertrain import Powertrain, as_stored, padded
from shiftbench.design.derive.shift_maps import PEDAL_PCT, PROGRAMS, shift_lines
from shiftbench.design.limits import selection_windows_kmh, torque_limits_nm
from shiftbench.design.schema import Design
from shiftbench.design.synchronising import HARMLESS_FLING_RPM, LEAST_TOUCH_N, Gearbox
from shiftbench.plant.engine import LIMITER_BAND_RPM, REGENERATION_FADE_SHARE, SPEED_MODE_GAIN_1_S
from shiftbench.plant.realism import oil_factor
from shiftbench.portable.items import declared_items
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S

# Second gear needs this much more speed to be preselected before first gear is left.
_PRESELECT_LEAD_KMH = 5.0
# A short first gear is soon over, so second is preselected by this share of its top speed.
_PRESELECT_TOP_SHARE = 0.35
# The drive in reverse ends by this share of that gear's top speed.
_REVERSE_TOP_SHARE = 0.85
_BELOW_LIMITER_SHARE = 0.98
# A cone is first pressed with this share of the withdrawing force. It gets less where that would
# fling a light output too fast, but enough to reach the cone briskly.
_TOUCH_SHARE = 0.33
_SYNC_TIME_S = 0.1
# Fork force stays between these shares of what a blocker ring holds back.
_FORCE_SHARES = (0.4, 0.9)
# Cold oil may slow an actuator this much before that counts as a fault.
_SLOWEST_FACTOR = 4.0
# Comfort allows 10 m/s³ up to half pedal and 20 beyond; the driveline's own ringing needs room.
# It needs most around half pedal, where an old clutch breaks loose with the largest step.
_DCT_JERK_M_S3 = (5.5, 5.5, 5.0, 5.0, 5.0, 8.0, 10.0, 11.0)
# A real gearbox glides in for half a second at a light pedal, and takes 0.15 s at full pedal.
_INERTIA_PHASE_FACTOR = (3.0, 4.5, 4.2, 3.3, 2.2, 1.3, 1.0, 1.0)
_OIL_C = (-30.0, -15.0, 0.0, 30.0, 80.0, 120.0)
# Enough for a clutch at the weak end of its tolerances. At light pedal, breaking loose is gentler.
_FIRST_GEAR_RESERVE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.16, 0.16, 0.16)
_EV_JERK_M_S3 = (6.5, 6.5, 6.5, 6.5, 6.5, 12.0, 13.5, 14.0)


def calibration(design: Design) -> Calibration:
    """Compute every item that follows from the design. The rest keep their defaults."""
    car = Powertrain.of(design)
    cal = Calibration()
    _set_gears(cal, car, torque_limits_nm(design), selection_windows_kmh(design))
    _set_car(cal, car)
    _set_shifting(cal, car)
    _set_forks(cal, car, Gearbox(design))
    _set_clutches(cal, car)
    return as_stored(cal)


def _set_gears(
    cal: Calibration, car: Powertrain, limits_nm: dict[int, float], windows_kmh: dict[int, float]
) -> None:
    items = declared_items(Calibration)
    no_limit_nm, no_window_kmh = items["torque_limit_nm"].high, items["select_below_kmh"].high
    cal.gear_count = car.gear_count
    cal.gear_axis = [float(i) for i in range(GEARS.size)]
    cal.final_ratio = car.layout.final_ratio
    for number, gear in car.layout.gears.items():
        i = slot(number)
        cal.gear_ratio[i] = gear.ratio
        cal.gear_shaft[i] = gear.shaft
        cal.gear_fork[i] = gear.fork
        cal.gear_side[i] = gear.side
        cal.torque_limit_nm[i] = round(min(limits_nm.get(number, no_limit_nm), no_limit_nm), 1)
        cal.select_below_kmh[i] = round(min(windows_kmh[number], no_window_kmh), 1)


def _set_car(cal: Calibration, car: Powertrain) -> None:
    vehicle, source = car.vehicle, car.source
    output_kg_m2 = car.driveline.output_inertia_kg_m2 * car.layout.final_ratio**2
    turning_kg = (vehicle.driven_wheel_inertia_kg_m2 + output_kg_m2) / vehicle.wheel_radius_m**2
    cal.mass_kg = round(vehicle.mass_kg + turning_kg)
    cal.wheel_radius_m = vehicle.wheel_radius_m
    air_n = 0.5 * vehicle.air_density_kg_m3 * vehicle.drag_area_m2 * (100.0 / KMH_PER_M_S) ** 2
    cal.air_load_m_s2 = round(air_n / vehicle.mass_kg, 3)
    cal.efficiency = car.driveline.efficiency
    cal.engine_inertia_kg_m2 = source.inertia_kg_m2
    cal.idle_rpm = car.idle_rpm
    cal.max_rpm = source.max_rpm
    speeds_rpm = car.speed_points_rpm(SPEEDS.size)
    cal.speed_axis_rpm = speeds_rpm.tolist()
    cal.full_load_nm = np.round(car.full_load_nm(speeds_rpm), 1).tolist()
    cal.drag_nm = np.round(car.drag_nm(speeds_rpm), 1).tolist()
    output_rpm_per_kmh = car.rpm_per_kmh(1) / car.layout.gears[1].ratio
    cal.speed_tolerance_rpm = round(float(np.clip(0.75 * output_rpm_per_kmh, 9.0, 25.0)))
    cal.peak_torque_nm = max(cal.full_load_nm)
    cal.stiffness_nm_rad = car.driveline.stiffness_nm_rad
    if isinstance(source, Engine):
        cal.engine_delay_s = min(source.intervention_lag_s, 0.2)
        cal.air_lag_s = source.air_lag_s
        cal.downhill_rpm = 0.5 * source.max_rpm
        # A crossover must be over before the limiter begins to take the torque away.
        clear_share = round(_BELOW_LIMITER_SHARE - LIMITER_BAND_RPM / source.max_rpm, 2)
        cal.redline_share = min(cal.redline_share, clear_share)
        cal.creep_kmh = round(min(0.8 * source.idle_rpm / car.rpm_per_kmh(1), 8.0), 1)
        if REVERSE in car.layout.gears:
            top_kmh = round(_REVERSE_TOP_SHARE * source.max_rpm / abs(car.rpm_per_kmh(REVERSE)))
            cal.reverse_limit_kmh = float(np.clip(top_kmh, 5.0, cal.reverse_limit_kmh))
        rise_rpm = 0.2 * source.max_rpm * (PEDAL_PCT / 100.0) ** 0.7
        cal.launch_rpm = np.round(source.idle_rpm + rise_rpm).tolist()
    else:
        cal.electric = 1
        # Its shift takes the drive away, so it is better over before the driver wants some.
        cal.stopping_s = 1.2
        # Once the inverter has left its torque limit, it ends the slip before the cone touches.
        window_rad_s = 0.5 * source.torque_nm / (SPEED_MODE_GAIN_1_S * source.inertia_kg_m2)
        cal.match_window_rpm = float(np.clip(round(window_rad_s * RPM_PER_RAD_S), 30, 450))
        # A motor starts to unload at the decision, so it needs less room below its limiter.
        cal.redline_share = 0.975
        cal.regeneration_nm = source.regeneration_nm
        cal.regeneration_fade_rpm = REGENERATION_FADE_SHARE * source.base_rpm
        # Regeneration brakes alike in every gear.
        cal.downhill_rpm = 0.0


def _set_shifting(cal: Calibration, car: Powertrain) -> None:
    cal.pedal_axis_pct = PEDAL_PCT.tolist()
    cal.shift_axis = [float(i + 1) for i in range(SHIFTS.size)]
    early_kmh = _PRESELECT_TOP_SHARE * car.source.max_rpm / car.rpm_per_kmh(1)
    least_kmh = declared_items(Calibration)["preselect_second_kmh"].low
    cal.preselect_second_kmh = float(np.clip(round(early_kmh), least_kmh, cal.preselect_second_kmh))
    for program in PROGRAMS:
        lines = shift_lines(car, program, cal.preselect_second_kmh + _PRESELECT_LEAD_KMH)
        for direction, speeds_kmh in zip(("upshift", "downshift"), lines, strict=True):
            table = padded(speeds_kmh, SHIFTS.size * PEDALS.size)
            setattr(cal, f"{direction}_{program}_kmh", table)
    cal.shift_jerk_m_s3 = list(_EV_JERK_M_S3 if cal.electric else _DCT_JERK_M_S3)
    cal.inertia_phase_factor = list(_INERTIA_PHASE_FACTOR)
    if not cal.electric:
        cal.first_gear_reserve = list(_FIRST_GEAR_RESERVE)


def _set_forks(cal: Calibration, car: Powertrain, gearbox: Gearbox) -> None:
    """Give each gear the force that brings its shaft over from a neighbouring gear in time."""
    cal.fork_stroke_mm = car.forks.stroke_mm
    weakest_n, strongest_n = (share * car.forks.max_force_n for share in _FORCE_SHARES)
    slowest_s = 0.0
    for number, gear in car.layout.gears.items():
        fork = car.layout.forks[gear.fork]
        leverage = abs(gear.ratio) if fork.on_output_shaft else 1.0
        inertia_kg_m2 = car.shaft_inertia_kg_m2(gear.shaft)
        if cal.electric == 1:
            inertia_kg_m2 = cal.engine_inertia_kg_m2
        impulse_n_s = inertia_kg_m2 * leverage * car.source.max_rpm / RPM_PER_RAD_S
        impulse_n_s /= fork.cone_nm_per_n
        force_n = float(np.clip(0.5 * impulse_n_s / _SYNC_TIME_S, weakest_n, strongest_n))
        cal.sync_force_n[slot(number)] = round(force_n, -1)
        slowest_s = max(slowest_s, impulse_n_s / force_n)
    cal.withdraw_force_n = max(weakest_n, 200.0)
    touch_n = _TOUCH_SHARE * cal.withdraw_force_n
    for number in car.layout.gears:
        # The flight's speed grows with the root of the force. A motor leaves its cones no slip.
        excess = 1.0 if cal.electric else gearbox.flung_rpm(number, touch_n) / HARMLESS_FLING_RPM
        cal.touch_force_n[slot(number)] = round(max(touch_n / max(excess, 1.0) ** 2, LEAST_TOUCH_N))
    if not cal.electric:
        cal.rebound_rpm = _rebound_rpm(car, gearbox, touch_n)
    travel_s = car.forks.stroke_mm / car.forks.speed_mm_s + 2.0 * car.forks.lag_s
    cal.fork_timeout_s = round(float(np.clip(_SLOWEST_FACTOR * travel_s, 0.3, 3.0)), 2)
    cal.sync_timeout_s = round(float(np.clip(2.0 * slowest_s, 1.0, 10.0)), 1)
    cal.phase_timeout_s = min(cal.sync_timeout_s + 3.0 * cal.fork_timeout_s + 0.6, 15.0)


def _rebound_rpm(car: Powertrain, gearbox: Gearbox, force_n: float) -> float:
    """The speed to which first gear's cone flings the output across its play."""
    gear = car.layout.gears[1]
    flung_rpm = gearbox.flung_rpm(1, force_n)
    flung_rpm /= 1.0 if car.layout.forks[gear.fork].on_output_shaft else gear.ratio
    output_kg_m2 = car.driveline.output_inertia_kg_m2
    # The input shaft gives up speed meanwhile, the more so in a higher gear.
    second = car.layout.gears.get(2, gear)
    shaft_kg_m2 = car.shaft_inertia_kg_m2(second.shaft) * second.ratio**2
    return float(min(round(flung_rpm * (1.0 + output_kg_m2 / shaft_kg_m2)), 1000))


def _set_clutches(cal: Calibration, car: Powertrain) -> None:
    clutch = car.clutches
    pressures_bar = np.linspace(clutch.kiss_point_bar, clutch.max_pressure_bar, TORQUES.size)
    cal.clutch_pressure_bar = pressures_bar.tolist()
    cal.clutch_axis_nm = (car.clutch_gain_nm_bar * (pressures_bar - clutch.kiss_point_bar)).tolist()
    cal.clamp_margin_nm = round(max(0.09 * max(cal.full_load_nm), 5.0))
    cal.fill_time_s = clutch.fill_time_s
    cal.oil_axis_c = list(_OIL_C)
    cal.oil_slowing = [round(oil_factor(each), 2) for each in _OIL_C]
    cal.pressure_lag_s = clutch.pressure_lag_s
    cal.slowest_pressure_lag_s = _SLOWEST_FACTOR * clutch.pressure_lag_s + 0.01
    cal.slowest_fill_lag_s = _SLOWEST_FACTOR * 2.0 * clutch.fill_time_s + 0.01
    cal.clutch_heat_j_k = clutch.heat_capacity_j_k
    cal.clutch_cooling_w_k = clutch.cooling_w_k
    cal.clutch_hot_c = round(0.67 * clutch.max_temperature_c)
    cal.clutch_critical_c = round(0.8 * clutch.max_temperature_c)

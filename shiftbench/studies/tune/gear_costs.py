"""What each gear would have drawn, stage by stage, to move the car exactly as a run moved it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shiftbench.controller.strategy.schedule import LUG_SHARE
from shiftbench.design.energy import Floats, source_power_w
from shiftbench.hil.car import Car
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.plant.clutch import FULL_FILM_RPM
from shiftbench.plant.engine import REGENERATION_FADE_SHARE
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.maths import RPM_PER_RAD_S
from shiftbench.studies.campaign.measures import source_of

STAGE_TICKS = 20
STAGE_S = STAGE_TICKS * TICK_S
# The stages over which a shift may spread the change in the engine's speed.
_SPREAD = 3


@dataclass(frozen=True)
class GearCosts:
    """Gears count from 0 here. `energy_j[stage, gear before, gear]` is infinite where barred."""

    energy_j: Floats
    driven: NDArray[np.intp]


def speed_limits_rpm(car: Car) -> tuple[float, float]:
    """The engine speeds between which the controller holds a gear."""
    cal = car.calibration
    return LUG_SHARE * cal.idle_rpm, cal.redline_share * cal.max_rpm


def gear_costs(car: Car, par: PlantParameters, signals: Mapping[str, Floats]) -> GearCosts:
    """Work backwards from a run's wheel torque and speed, through the plant's own losses."""
    ratios = np.array([ratio for gear, ratio in car.ratios.items() if gear > 0])
    ticks = (len(signals["time_s"]) - 1) // STAGE_TICKS * STAGE_TICKS

    def stages(values: Floats) -> Floats:
        return values[1 : ticks + 1].reshape(-1, STAGE_TICKS)

    edges_rad_s = signals["output_speed_rpm"][: ticks + 1 : STAGE_TICKS] / RPM_PER_RAD_S
    output_rad_s = stages(signals["output_speed_rpm"]).mean(axis=1) / RPM_PER_RAD_S
    wheel_nm = stages(signals["wheel_torque_nm"] - signals["brake_torque_nm"]).mean(axis=1)
    load_nm = _input_torque_nm(par, ratios, wheel_nm, output_rad_s, np.diff(edges_rad_s) / STAGE_S)
    speed_rpm = np.outer(output_rad_s, ratios) * RPM_PER_RAD_S
    least_nm, most_nm = _torque_limits_nm(car, par, ratios, speed_rpm)

    kinetic_j = 0.5 * par.engine_inertia_kg_m2 * np.outer(edges_rad_s, ratios) ** 2
    angle_rad = np.maximum(speed_rpm / RPM_PER_RAD_S, 1.0) * STAGE_S
    steady_nm = load_nm + np.diff(kinetic_j, axis=0) / angle_rad

    def draw_j(extra_j: Floats, later: int = 0) -> Floats:
        """Energy by stage, gear before and gear, if the stage `later` on does this much more."""
        k = np.minimum(np.arange(len(speed_rpm)) + later, len(speed_rpm) - 1)
        torque_nm = np.maximum(steady_nm[k, None] + extra_j / angle_rad[k, None], least_nm[k, None])
        return source_power_w(source_of(car), speed_rpm[k, None], torque_nm) * STAGE_S

    # In a shift the engine gives or takes the difference in kinetic energy with no loss: within
    # its stage or over the time that a real shift has for it, whichever is cheaper.
    jump_j, none_j = kinetic_j[:-1, None, :] - kinetic_j[:-1, :, None], np.zeros(1)
    later_j = (draw_j(jump_j / _SPREAD, k) - draw_j(none_j, k) for k in range(1, _SPREAD))
    energy_j = np.minimum(draw_j(jump_j), draw_j(jump_j / _SPREAD) + sum(later_j))

    low_rpm, high_rpm = speed_limits_rpm(car)
    allowed = (speed_rpm >= low_rpm) & (speed_rpm <= high_rpm) & (steady_nm <= most_nm)
    carrying = np.where(signals["gear"] > 0, signals["gear"], signals["tcu_gear"])
    driven = np.maximum(stages(carrying)[:, STAGE_TICKS // 2].astype(np.intp) - 1, 0)
    # Whatever the run did is open to the search too, even where it strayed beyond a limit.
    allowed[np.arange(len(driven)), driven] = True

    power_w = source_power_w(source_of(car), signals["input_speed_rpm"], signals["input_torque_nm"])
    drawn_j = stages(power_w).sum(axis=1) * TICK_S
    loose = stages(_uncoupled(car, signals)).any(axis=1)
    energy_j[loose, :, driven[loose]] = drawn_j[loose, None]
    return GearCosts(np.where(allowed[:, None, :], energy_j, np.inf), driven)


def _uncoupled(car: Car, signals: Mapping[str, Floats]) -> Floats:
    """Where the gear doesn't set the engine's speed: at rest, pulling away or rolling to a stop."""
    loose = signals["tcu_gear"] <= 0
    if car.kind == "dct":
        slipping = signals["clutch1_locked"] + signals["clutch2_locked"] == 0
        return np.asarray(loose | slipping & (signals["tcu_gear"] == signals["target_gear"]))
    return np.asarray(loose | (signals["speed_kmh"] <= 0))


def _input_torque_nm(
    par: PlantParameters, ratios: Floats, wheel_nm: Floats, speed_rad_s: Floats, gain_rad_s2: Floats
) -> Floats:
    """Torque into the gearbox, for each stage and gear."""
    # A dual-clutch gearbox also turns its other shaft, at best in the next higher gear.
    other = np.r_[ratios[1:], ratios[-2:][0]] * (1 - par.electric)
    shafts = ratios**2 + other**2
    inertia_kg_m2 = par.output_inertia_kg_m2 + par.shaft1_inertia_kg_m2 * shafts
    output_nm = (
        wheel_nm[:, None] / par.final_ratio
        + gain_rad_s2[:, None] * inertia_kg_m2
        + speed_rad_s[:, None] * par.shaft_drag_nm_s_rad * shafts
    )
    # The open clutch drags on that shaft, and only what its slip takes is lost.
    speed_rpm = np.outer(speed_rad_s, ratios) * RPM_PER_RAD_S
    film_rpm = np.maximum(speed_rpm * np.maximum(other / ratios, 1), FULL_FILM_RPM)
    film_nm = par.clutch_drag_nm * par.actuator_lag_factor * speed_rpm / film_rpm
    mesh = np.where(output_nm > 0, par.efficiency, 2 - par.efficiency)
    return np.asarray(output_nm / mesh / ratios + film_nm * (1 - other / ratios) ** 2)


def _torque_limits_nm(
    car: Car, par: PlantParameters, ratios: Floats, speed_rpm: Floats
) -> tuple[Floats, Floats]:
    """What a released and a floored pedal give. The friction brakes take what the first leaves."""
    rated_nm = np.array(car.calibration.torque_limit_nm[1 : len(ratios) + 1])
    full_nm = np.minimum(np.interp(speed_rpm, par.speed_axis_rpm, par.full_load_nm), rated_nm)
    if car.kind == "dct":
        return -np.interp(speed_rpm, par.speed_axis_rpm, par.drag_nm), full_nm
    fade = np.clip(speed_rpm[:, :1] / (REGENERATION_FADE_SHARE * par.motor_base_rpm), 0, 1)
    return -np.minimum(par.regeneration_nm * fade * ratios[0] / ratios, full_nm), full_nm

"""The plant's parameters for a design."""

from shiftbench.design.arrangement import gear_key
from shiftbench.design.car import Engine
from shiftbench.design.derive.powertrain import Powertrain, as_stored, padded
from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.plant.parameters import FORKS, PEDALS, SPEEDS, STEP_S, PlantParameters
from shiftbench.portable.items import declared_items

# The explicit driveshaft step diverges at 2; this leaves it well damped.
_STABLE_STEP = 1.2
# Unless the design gives its drag, a free input shaft slows with this time constant.
_SPIN_DOWN_S = 2.5


def plant_parameters(design: Design) -> PlantParameters:
    """Describe the car exactly as designed."""
    car = Powertrain.of(design)
    _check_ratios(car, design.name)
    par = PlantParameters()
    _set_source(par, car)
    _set_clutches(par, car)
    _set_forks(par, car)
    _set_driveline(par, car)
    _set_vehicle(par, car)
    check_stability(par, design.name)
    return as_stored(par)


def check_stability(par: PlantParameters, source: str) -> None:
    """Refuse a driveshaft that rings faster than 1 ms steps can follow."""
    output_kg_m2 = par.output_inertia_kg_m2 * par.final_ratio**2
    mobility = STEP_S * (1 / output_kg_m2 + 1 / par.wheel_inertia_kg_m2)
    if mobility * (par.damping_nm_s_rad + 0.5 * par.stiffness_nm_rad * STEP_S) > _STABLE_STEP:
        raise InputError(
            f"{source}: the driveshaft is too stiff for its inertias to be simulated in 1 ms "
            "steps; lower driveline.damping_nm_s_rad or driveline.stiffness_nm_rad, or raise "
            "driveline.output_inertia_kg_m2"
        )


def _check_ratios(car: Powertrain, source: str) -> None:
    items = declared_items(PlantParameters)
    final, most = items["final_ratio"], items["plus_ratio"].high
    if not final.low <= car.layout.final_ratio <= final.high:
        raise InputError(
            f"{source}: final_drive: a ratio of {car.layout.final_ratio:.3g} can't be driven; "
            f"give {final.low:g} to {final.high:g}, and put the rest into the gears' ratios"
        )
    for number, gear in car.layout.gears.items():
        if abs(gear.ratio) > most:
            raise InputError(
                f"{source}: gears.{gear_key(number)}: a ratio of {abs(gear.ratio):.3g} can't be "
                f"driven; give up to {most:g}, and put the rest into the final drive's ratio"
            )


def _set_source(par: PlantParameters, car: Powertrain) -> None:
    source = car.source
    speeds_rpm = car.speed_points_rpm(SPEEDS.size)
    par.speed_axis_rpm = speeds_rpm.tolist()
    par.full_load_nm = car.full_load_nm(speeds_rpm).tolist()
    par.drag_nm = car.drag_nm(speeds_rpm).tolist()
    par.pedal_axis_pct = [100.0 * i / (PEDALS.size - 1) for i in range(PEDALS.size)]
    par.pedal_load_pct = car.load_pct(par.pedal_axis_pct).tolist()
    par.idle_rpm = car.idle_rpm
    par.max_rpm = source.max_rpm
    par.engine_inertia_kg_m2 = source.inertia_kg_m2
    if isinstance(source, Engine):
        par.air_lag_s = source.air_lag_s
        par.torque_lag_s = source.intervention_lag_s
    else:
        par.electric = 1
        par.torque_lag_s = source.torque_lag_s
        par.motor_torque_nm = source.torque_nm
        par.motor_base_rpm = source.base_rpm
        par.regeneration_nm = source.regeneration_nm


def _set_clutches(par: PlantParameters, car: Powertrain) -> None:
    clutch = car.clutches
    par.dry_clutches = int(clutch.kind == "dry")
    par.clutch_gain_nm_bar = car.clutch_gain_nm_bar
    par.kiss_point_bar = clutch.kiss_point_bar
    par.max_pressure_bar = clutch.max_pressure_bar
    par.breakaway_ratio = clutch.breakaway_ratio
    par.pressure_lag_s = clutch.pressure_lag_s
    par.fill_time_s = clutch.fill_time_s
    par.heat_capacity_j_k = clutch.heat_capacity_j_k
    par.cooling_w_k = clutch.cooling_w_k
    par.max_temperature_c = clutch.max_temperature_c


def _set_forks(par: PlantParameters, car: Powertrain) -> None:
    forks = car.layout.forks
    par.fork_count = len(forks)
    par.cone_nm_n = padded([fork.cone_nm_per_n for fork in forks], FORKS.size)
    for number, gear in car.layout.gears.items():
        (par.plus_shaft if gear.side > 0 else par.minus_shaft)[gear.fork] = gear.shaft
        par.fork_on_output[gear.fork] = int(forks[gear.fork].on_output_shaft)
        (par.plus_gear if gear.side > 0 else par.minus_gear)[gear.fork] = number
        (par.plus_ratio if gear.side > 0 else par.minus_ratio)[gear.fork] = gear.ratio
    par.fork_stroke_mm = car.forks.stroke_mm
    par.fork_speed_mm_s = car.forks.speed_mm_s
    par.blocker_force_n = car.forks.max_force_n
    par.fork_lag_s = car.forks.lag_s


def _set_driveline(par: PlantParameters, car: Powertrain) -> None:
    driveline = car.driveline
    par.shaft1_inertia_kg_m2 = car.shaft_inertia_kg_m2(0)
    par.shaft2_inertia_kg_m2 = car.shaft_inertia_kg_m2(1)
    par.output_inertia_kg_m2 = driveline.output_inertia_kg_m2
    drag_nm_s_rad = driveline.shaft_drag_nm_s_rad
    if drag_nm_s_rad is None:
        drag_nm_s_rad = min(driveline.input_shaft_inertia_kg_m2) / _SPIN_DOWN_S
    par.shaft_drag_nm_s_rad = drag_nm_s_rad
    par.efficiency = driveline.efficiency
    par.final_ratio = car.layout.final_ratio
    par.stiffness_nm_rad = driveline.stiffness_nm_rad
    par.damping_nm_s_rad = driveline.damping_nm_s_rad


def _set_vehicle(par: PlantParameters, car: Powertrain) -> None:
    vehicle = car.vehicle
    par.mass_kg = vehicle.mass_kg
    par.wheel_radius_m = vehicle.wheel_radius_m
    par.wheel_inertia_kg_m2 = vehicle.driven_wheel_inertia_kg_m2
    par.drag_area_m2 = vehicle.drag_area_m2
    par.air_density_kg_m3 = vehicle.air_density_kg_m3
    par.rolling_coefficient = vehicle.rolling_coefficient
    par.rolling_n_s_m = vehicle.rolling_n_s_m
    par.adhesion = vehicle.adhesion
    par.driven_load_share = vehicle.driven_axle_share
    par.load_transfer = vehicle.load_transfer
    par.brake_deceleration_m_s2 = vehicle.brake_deceleration_m_s2
    par.brake_lag_s = vehicle.brake_lag_s

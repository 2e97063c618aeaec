"""Declares what the plant knows about the car. `design.derive` fills it from a design."""

from dataclasses import dataclass

from shiftbench.dbc.values import MAX_FORKS
from shiftbench.portable.items import Axis, axis, table, value

STEP_S = 0.001
STEPS_PER_S = 1000.0

SPEEDS = Axis("speed_axis_rpm", 16)
PEDALS = Axis("pedal_axis_pct", 11)
FORKS = Axis("fork_axis", MAX_FORKS)


@dataclass(slots=True)
class PlantParameters:
    """The true properties of one car."""

    electric: int = value(0, "-", 0, 1, "1 for a motor with no clutch", structural=True)

    speed_axis_rpm: list[float] = axis(SPEEDS, "rpm", 0, 30000, "Engine speeds")
    full_load_nm: list[float] = table(SPEEDS, "Nm", 0, 1600, "Net engine torque at full pedal")
    drag_nm: list[float] = table(SPEEDS, "Nm", 0, 1600, "Engine drag with no fuel")
    pedal_axis_pct: list[float] = axis(PEDALS, "%", 0, 100, "Pedal positions")
    pedal_load_pct: list[float] = table(PEDALS, "%", 0, 100, "Load that the pedal asks for")
    idle_rpm: float = value(0.0, "rpm", 0, 3000, "Idle speed")
    max_rpm: float = value(7000.0, "rpm", 2000, 16000, "Speed at which the limiter holds")
    engine_inertia_kg_m2: float = value(0.2, "kg m2", 0.005, 2, "Engine or rotor inertia")
    air_lag_s: float = value(0.08, "s", 0, 0.5, "Lag of rising engine torque")
    torque_lag_s: float = value(0.012, "s", 0, 0.5, "Lag of the fast torque path")
    motor_torque_nm: float = value(0.0, "Nm", 0, 1600, "Motor torque up to its base speed")
    motor_base_rpm: float = value(5000.0, "rpm", 500, 20000, "Start of constant power")
    regeneration_nm: float = value(0.0, "Nm", 0, 1600, "Motor braking with the pedal released")

    dry_clutches: int = value(0, "-", 0, 1, "1 if they run in air, not oil", structural=True)
    clutch_gain_nm_bar: float = value(50.0, "Nm/bar", 0.01, 50000, "Sliding torque per bar")
    kiss_point_bar: float = value(1.5, "bar", 0.1, 10, "Pressure at which the plates touch")
    max_pressure_bar: float = value(16.0, "bar", 6, 30, "Supply pressure")
    breakaway_ratio: float = value(1.05, "-", 1, 1.3, "Static over sliding friction")
    pressure_lag_s: float = value(0.02, "s", 0, 0.5, "Lag of a filled clutch's pressure")
    fill_time_s: float = value(0.06, "s", 0, 0.5, "Piston stroke at twice the kiss pressure")
    heat_capacity_j_k: float = value(1600.0, "J/K", 100, 50000, "Heat capacity of one clutch")
    cooling_w_k: float = value(70.0, "W/K", 1, 2000, "Cooling of one clutch by the oil")
    max_temperature_c: float = value(300.0, "degC", 180, 450, "Above this a lining burns")
    oil_temperature_c: float = value(80.0, "degC", -40, 150, "Sump temperature")
    actuator_lag_factor: float = value(1.0, "-", 0.25, 10, "Scales clutch and fork lags")

    fork_count: int = value(0, "-", 0, MAX_FORKS, "Number of forks", structural=True)
    fork_axis: list[float] = axis(FORKS, "-", 0, MAX_FORKS, "Fork numbers", structural=True)
    minus_shaft: list[int] = table(FORKS, "-", 0, 1, "Input shaft on the minus side", integer=True)
    plus_shaft: list[int] = table(FORKS, "-", 0, 1, "Input shaft on the plus side", integer=True)
    fork_on_output: list[int] = table(FORKS, "-", 0, 1, "1 on the output shaft", integer=True)
    minus_gear: list[int] = table(FORKS, "-", -1, 9, "Gear on the minus side", integer=True)
    plus_gear: list[int] = table(FORKS, "-", -1, 9, "Gear on the plus side", integer=True)
    minus_ratio: list[float] = table(FORKS, "-", -30, 30, "Ratio on the minus side")
    plus_ratio: list[float] = table(FORKS, "-", -30, 30, "Ratio on the plus side")
    cone_nm_n: list[float] = table(FORKS, "Nm/N", 0, 2, "Cone torque per newton")
    fork_stroke_mm: float = value(8.0, "mm", 4, 12, "Travel from neutral to the stop")
    fork_speed_mm_s: float = value(200.0, "mm/s", 40, 1000, "Speed of an unloaded fork")
    blocker_force_n: float = value(1200.0, "N", 100, 2000, "Most that a blocker ring holds back")
    fork_lag_s: float = value(0.01, "s", 0, 0.5, "Lag of the fork force")

    shaft1_inertia_kg_m2: float = value(0.006, "kg m2", 4e-4, 0.1, "First input shaft")
    shaft2_inertia_kg_m2: float = value(0.005, "kg m2", 4e-4, 0.1, "Second input shaft")
    output_inertia_kg_m2: float = value(0.035, "kg m2", 0.002, 1, "Output shaft and final drive")
    shaft_drag_nm_s_rad: float = value(0.002, "Nm s/rad", 0, 0.05, "Oil drag on an input shaft")
    efficiency: float = value(0.95, "-", 0.7, 1, "Mesh efficiency, final drive included")
    final_ratio: float = value(4.0, "-", 0.2, 30, "Final drive", structural=True)
    stiffness_nm_rad: float = value(14000.0, "Nm/rad", 1000, 200000, "Driveshaft stiffness")
    damping_nm_s_rad: float = value(150.0, "Nm s/rad", 5, 2000, "Driveshaft and tyre damping")

    mass_kg: float = value(1700.0, "kg", 100, 20000, "Mass of the car")
    wheel_radius_m: float = value(0.33, "m", 0.15, 0.7, "Rolling radius")
    wheel_inertia_kg_m2: float = value(2.4, "kg m2", 0.2, 50, "Both driven wheels")
    drag_area_m2: float = value(0.65, "m2", 0, 10, "Drag coefficient times frontal area")
    air_density_kg_m3: float = value(1.2, "kg/m3", 0.5, 1.5, "Air density")
    rolling_coefficient: float = value(0.01, "-", 0, 0.1, "Rolling resistance over weight")
    rolling_n_s_m: float = value(0.0, "N s/m", -50, 500, "Road load that rises with the speed")
    adhesion: float = value(0.85, "-", 0.1, 2, "Friction between tyre and road")
    driven_load_share: float = value(0.52, "-", 0.2, 1, "Weight on the driven wheels at rest")
    load_transfer: float = value(0.19, "-", -0.4, 0.4, "Load that they gain per g")
    brake_deceleration_m_s2: float = value(8.0, "m/s2", 2, 20, "Braking at full pedal")
    brake_lag_s: float = value(0.08, "s", 0, 0.5, "Lag of the brakes")

    # A real car's flaws. With all of them zero, the plant is ideal.
    bus_delay_s: float = value(0.0, "s", 0, 0.05, "Delay of every frame, each way")
    torque_gain_error: float = value(0.0, "-", -0.3, 0.3, "True torque beyond the reported one")
    torque_offset_nm: float = value(0.0, "Nm", -100, 100, "True torque when none is reported")
    engine_noise_rpm: float = value(0.0, "rpm", 0, 100, "Noise of the engine speed, rms")
    shaft_noise_rpm: float = value(0.0, "rpm", 0, 100, "Noise of the shaft speeds, rms")
    pressure_noise_bar: float = value(0.0, "bar", 0, 1, "Noise of the pressures, rms")
    accel_noise_m_s2: float = value(0.0, "m/s2", 0, 1, "Noise of the accelerometer, rms")
    valve_dead_time_s: float = value(0.0, "s", 0, 0.05, "Time before a valve follows its request")
    valve_hysteresis_bar: float = value(0.0, "bar", 0, 1, "Width of a valve's hysteresis")
    clutch_drag_nm: float = value(0.0, "Nm", 0, 100, "Drag of an open clutch at 1,000 rpm, warm")
    friction_slope: float = value(0.0, "-", -0.5, 0.5, "Friction's change from no slip to 500 rpm")
    backlash_deg: float = value(0.0, "deg", 0, 10, "Play in the driveline, at the wheels")
    radius_error: float = value(0.0, "-", -0.1, 0.1, "True rolling radius beyond the nominal one")
    peak_slip: float = value(0.0, "-", 0, 0.3, "Slip at which a tyre reaches its grip")

"""Declares every calibration item. Defaults suit a car; `design.derive` fills in the rest."""

from dataclasses import dataclass

from shiftbench.dbc.values import MAX_FORKS, MAX_GEARS
from shiftbench.portable.items import Axis, axis, table, value
from shiftbench.portable.records import Float32

STEP_S = 0.01
STEPS_PER_S = 100.0

GEARS = Axis("gear_axis", MAX_GEARS + 1)
SHIFTS = Axis("shift_axis", MAX_GEARS - 1)
PEDALS = Axis("pedal_axis_pct", 8)
SPEEDS = Axis("speed_axis_rpm", 10)
TORQUES = Axis("clutch_axis_nm", 4)
OILS = Axis("oil_axis_c", 6)


def slot(gear: int) -> int:
    """Place of a gear in a table over `gear_axis`: reverse is first."""
    return max(gear, 0)


@dataclass(slots=True)
class Calibration:
    """Everything that the controller knows about the car, and every number that can be tuned."""

    # How the gearbox is built.
    electric: int = value(0, "-", 0, 1, "1 for a motor with no clutch", structural=True)
    gear_count: int = value(1, "-", 1, MAX_GEARS, "Number of forward gears", structural=True)
    gear_axis: list[Float32] = axis(
        GEARS, "-", 0, MAX_GEARS, "Gear numbers; 0 is reverse", structural=True
    )
    gear_ratio: list[Float32] = table(
        GEARS, "-", -30, 30, "Ratio without the final drive; 0 for no gear", structural=True
    )
    gear_shaft: list[int] = table(
        GEARS, "-", 0, 1, "Input shaft of each gear", integer=True, structural=True
    )
    gear_fork: list[int] = table(
        GEARS, "-", 0, MAX_FORKS - 1, "Fork of each gear, from 0", integer=True, structural=True
    )
    gear_side: list[int] = table(
        GEARS, "-", -1, 1, "Side of the fork; 0 for no gear", integer=True, structural=True
    )
    final_ratio: Float32 = value(4.0, "-", 0.2, 30, "Final drive ratio", structural=True)
    fork_stroke_mm: Float32 = value(8.0, "mm", 4, 12, "Fork travel into a gear", structural=True)

    # The car, as the controller models it.
    mass_kg: Float32 = value(1700.0, "kg", 100, 20000, "Mass, with the wheels' inertia")
    wheel_radius_m: Float32 = value(0.33, "m", 0.15, 0.7, "Rolling radius")
    air_load_m_s2: Float32 = value(0.2, "m/s2", 0, 50, "Slowing by the air at 100 km/h")
    efficiency: Float32 = value(0.95, "-", 0.7, 1, "Efficiency from the clutch to the wheels")
    engine_inertia_kg_m2: Float32 = value(0.2, "kg m2", 0.005, 2.1, "Engine or rotor inertia")
    idle_rpm: Float32 = value(800.0, "rpm", 0, 3000, "Idle speed; 0 for a motor")
    max_rpm: Float32 = value(7000.0, "rpm", 2000, 16000, "Top speed of the engine or motor")
    speed_axis_rpm: list[Float32] = axis(SPEEDS, "rpm", 0, 30000, "Engine or motor speeds")
    full_load_nm: list[Float32] = table(SPEEDS, "Nm", 0, 1600, "Torque at full pedal")
    drag_nm: list[Float32] = table(SPEEDS, "Nm", 0, 1600, "Engine drag with no fuel")
    regeneration_nm: Float32 = value(0.0, "Nm", 0, 1600, "Motor braking with the pedal released")
    regeneration_fade_rpm: Float32 = value(1.0, "rpm", 1, 16000, "Below this speed, it fades out")
    peak_torque_nm: Float32 = value(
        450.0, "Nm", 5, 1600, "Peak torque; the controller's small torques are shares of it"
    )
    stiffness_nm_rad: Float32 = value(
        14000.0, "Nm/rad", 500, 1e6, "Stiffness of the driveshafts, at the wheels"
    )
    backlash_deg: Float32 = value(1.6, "deg", 0, 10, "Play at the wheels that is crossed gently")

    # Limits that the ratings give.
    torque_limit_nm: list[Float32] = table(GEARS, "Nm", 0, 1600, "Most input torque in each gear")
    select_below_kmh: list[Float32] = table(
        GEARS, "km/h", 0, 600, "A gear is selected only below this speed"
    )

    # When to shift.
    pedal_axis_pct: list[Float32] = axis(PEDALS, "%", 0, 100, "Pedal positions")
    shift_axis: list[Float32] = axis(
        SHIFTS, "-", 1, MAX_GEARS - 1, "The lower gear of each shift", structural=True
    )
    upshift_normal_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Normal program: shift up above this speed", y=SHIFTS
    )
    downshift_normal_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Normal program: shift down below this speed", y=SHIFTS
    )
    upshift_eco_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Eco program: shift up above this speed", y=SHIFTS
    )
    downshift_eco_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Eco program: shift down below this speed", y=SHIFTS
    )
    upshift_sport_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Sport program: shift up above this speed", y=SHIFTS
    )
    downshift_sport_kmh: list[Float32] = table(
        PEDALS, "km/h", 0, 600, "Sport program: shift down below this speed", y=SHIFTS
    )
    redline_share: Float32 = value(0.95, "-", 0.5, 1, "Share of top speed that forces an upshift")
    shift_confirm_s: Float32 = value(0.3, "s", 0, 2, "A shift line must stay crossed this long")
    shift_gap_s: Float32 = value(0.6, "s", 0, 5, "Least time in a gear before an upshift")
    reversal_block_s: Float32 = value(2.5, "s", 0, 10, "No shift is undone sooner at steady pedal")
    kickdown_pedal_pct: Float32 = value(
        85.0, "%", 30, 100, "From here, downshifts wait for nothing"
    )
    stopping_s: Float32 = value(2.5, "s", 0, 10, "First gear waits for a stop that is this near")
    manual_hold_s: Float32 = value(8.0, "s", 1, 60, "A paddle holds its gear this long in D")
    hill_grade_pct: Float32 = value(3.5, "%", 1, 20, "From this grade, gears are held")
    downhill_rpm: Float32 = value(3500.0, "rpm", 0, 12000, "Engine braking shifts down up to this")
    preselect_second_kmh: Float32 = value(
        15.0, "km/h", 5, 30, "In first gear, second replaces reverse from this speed"
    )
    preselect_hysteresis_kmh: Float32 = value(
        2.0, "km/h", 0.5, 4, "A preselection is undone this far below its speed"
    )
    preselect_up_share: Float32 = value(
        0.5, "-", 0, 1, "Place between the shift lines from which the higher gear is preselected"
    )
    preselect_wait_s: Float32 = value(0.45, "s", 0, 3, "Forks rest this long after a shift")
    preselect_ahead_s: Float32 = value(1.5, "s", 0, 5, "Preselection looks this far ahead")

    # Starting and stopping.
    direction_change_kmh: Float32 = value(3.0, "km/h", 0.5, 6, "D and R swap only below this")
    park_below_kmh: Float32 = value(1.5, "km/h", 0.1, 2.5, "The pawl drops only below this")
    walking_kmh: Float32 = value(7.0, "km/h", 3, 15, "Below this, P brakes the car firmly")
    lever_debounce_s: Float32 = value(0.1, "s", 0, 1, "The lever must rest in D or R this long")
    brake_to_leave_park: int = value(0, "-", 0, 1, "1 if the pawl leaves only with the brake on")
    second_gear_start: int = value(0, "-", 0, 1, "1 to pull away in second gear, as on ice")
    reverse_limit_kmh: Float32 = value(30.0, "km/h", 5, 45, "The drive ends here in reverse")
    brake_override_pct: Float32 = value(10.0, "%", 2, 20, "Brake travel that overrides the pedal")
    creep_kmh: Float32 = value(6.0, "km/h", 0, 12, "Speed with no pedal pressed")
    creep_m_s2: Float32 = value(0.5, "m/s2", 0, 1.5, "Drive at rest with no pedal pressed")
    creep_brake_pct: Float32 = value(6.0, "%", 1, 50, "Brake travel that ends creeping")
    launch_rpm: list[Float32] = table(PEDALS, "rpm", 0, 8000, "Engine speed while pulling away")
    lock_above_idle_rpm: Float32 = value(
        120.0, "rpm", 60, 600, "A clutch locks once its shaft is this far above idle"
    )

    # How to shift.
    shift_jerk_m_s3: list[Float32] = table(
        PEDALS, "m/s3", 1, 100, "Fastest change of acceleration in a shift"
    )
    drive_jerk_m_s3: Float32 = value(8.0, "m/s3", 1, 100, "The same between shifts")
    firm_jerk_factor: Float32 = value(2.2, "-", 1, 10, "How many times that at full pedal")
    pedal_smoothing_s: Float32 = value(0.07, "s", 0, 0.5, "Rounds torque changes against shuffle")
    torque_phase_s: Float32 = value(0.11, "s", 0.02, 0.6, "Time to cross the clutches over")
    inertia_phase_s: Float32 = value(0.1, "s", 0.04, 1, "Time planned for the engine's new speed")
    inertia_phase_factor: list[Float32] = table(
        PEDALS, "-", 0.2, 15, "How many times as long that takes at each pedal"
    )
    sport_phase_share: Float32 = value(0.6, "-", 0.2, 1, "Share of that time in the sport program")
    inertia_boost_m_s2: Float32 = value(
        0.7, "m/s2", 0, 5, "Extra drive that a clutch may give to slow the engine"
    )
    sync_time_constant_s: Float32 = value(0.035, "s", 0.01, 0.2, "How sharply slip is controlled")
    air_lag_s: Float32 = value(0.08, "s", 0, 0.5, "Lag of engine torque beyond the pedal's")
    engine_delay_s: Float32 = value(0.012, "s", 0, 0.2, "Lag of the engine's fast torque path")
    landing_rpm_s: Float32 = value(450.0, "rpm/s", 50, 8000, "Rate at which the last slip closes")
    clamp_ratio: Float32 = value(1.25, "-", 1.1, 3, "Capacity over torque of a locked clutch")
    clamp_margin_nm: Float32 = value(40.0, "Nm", 5, 300, "Further capacity of a locked clutch")
    first_gear_reserve: list[Float32] = table(
        PEDALS, "-", 0, 0.4, "Spare share of capacity with which first gear's clutch hands over"
    )
    sync_force_n: list[Float32] = table(GEARS, "N", 0, 2000, "Fork force that synchronises a gear")
    withdraw_force_n: Float32 = value(400.0, "N", 100, 2000, "Fork force that pulls a gear out")
    touch_force_n: list[Float32] = table(GEARS, "N", 0, 2000, "Least fork force on a cone")
    rebound_rpm: Float32 = value(
        0.0, "rpm", 0, 1000, "Slip at the output that a cone could close within the backlash"
    )
    match_window_rpm: Float32 = value(450.0, "rpm", 5, 1000, "Motor slip at which the fork starts")

    # The clutches.
    clutch_axis_nm: list[Float32] = axis(TORQUES, "Nm", 0, 1e6, "Clutch torques, from 0")
    clutch_pressure_bar: list[Float32] = table(
        TORQUES, "bar", 0, 30, "Pressure for each torque; the first is the kiss point"
    )
    standby_below_kiss_bar: Float32 = value(0.06, "bar", 0, 1, "Where the next clutch waits")
    pressure_lag_s: Float32 = value(0.02, "s", 0, 0.5, "Lag of a filled clutch in warm oil")
    fill_time_s: Float32 = value(0.06, "s", 0, 0.5, "Piston stroke at twice the kiss pressure")
    oil_axis_c: list[Float32] = axis(OILS, "degC", -40, 150, "Oil temperatures")
    oil_slowing: list[Float32] = table(OILS, "-", 0.25, 20, "Lags and drag, against warm oil")
    fill_gain: Float32 = value(2.0, "-", 0, 4, "Extra pressure for each bar still to fill")
    slowest_pressure_lag_s: Float32 = value(0.09, "s", 0.01, 3, "Slower pressure is a fault")
    slowest_fill_lag_s: Float32 = value(0.5, "s", 0.01, 5, "Slower filling is a fault")
    learning_band: Float32 = value(0.3, "-", 0, 0.4, "Learned values stay within this share")
    clutch_heat_j_k: Float32 = value(1600.0, "J/K", 100, 50000, "Heat capacity of one clutch")
    clutch_cooling_w_k: Float32 = value(70.0, "W/K", 1, 2000, "Cooling of one clutch")
    clutch_hot_c: Float32 = value(200.0, "degC", 80, 400, "From here a clutch won't hold a hill")
    clutch_critical_c: Float32 = value(250.0, "degC", 100, 450, "From here it won't pull away")

    # Diagnosis.
    frame_timeout_s: Float32 = value(0.05, "s", 0.03, 1, "Silence after which a frame is lost")
    sensor_debounce_s: Float32 = value(0.2, "s", 0.02, 2, "Disagreement that condemns a sensor")
    sensor_heal_s: Float32 = value(2.0, "s", 0.2, 60, "Agreement that restores it")
    speed_tolerance_rpm: Float32 = value(25.0, "rpm", 5, 300, "Output speeds that agree")
    pressure_tolerance_bar: Float32 = value(0.35, "bar", 0.1, 3, "Pressures that agree")
    fork_timeout_s: Float32 = value(0.4, "s", 0.1, 3, "Time for a fork to travel")
    sync_timeout_s: Float32 = value(1.5, "s", 0.2, 10, "Time for a cone to match speeds")
    phase_timeout_s: Float32 = value(2.5, "s", 0.3, 15, "Time for one phase of a shift")
    retry_s: Float32 = value(4.0, "s", 1, 120, "A failed shaft rests this long; doubled each time")

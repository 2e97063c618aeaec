"""Creeping, pulling away and stopping: wherever the clutch that drives can't lock."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import Calibration, slot
from shiftbench.controller.gearbox.crossover import Crossover
from shiftbench.controller.gearbox.engine_sync import (
    GENTLE_RPM_S,
    GENTLE_TIME_CONSTANT_S,
    MICRO_SLIP_RPM,
    error_ahead_rpm,
)
from shiftbench.controller.signals import STANDING_KMH, Signals, inertia_nm
from shiftbench.controller.strategy.drive import drive_jerk_m_s3, uphill_m_s2, wanted_input_nm
from shiftbench.portable.maths import KMH_PER_M_S, clamp, sign
from shiftbench.portable.tables import lookup

# With no engine speed to go by, a launch gets this share of the idle torque, from the governor.
BLIND_SHARE = 0.35
COOLED_K = 40.0
# A hot clutch may still pull away if the car would gain this much.
PULL_AWAY_M_S2 = 0.6
# A clutch starts to open this long before its shaft would fall to idle speed.
STOP_AHEAD_S = 0.2
# So it does where the engine's inertia would push the car by more than this.
OUTBRAKED_M_S2 = 0.8
# Near idle speed, a tyre that grips is no further ahead of the car.
TYRE_SLIP_KMH = 1.5


@dataclass(slots=True)
class Launch:
    """The clutch gives the torque, and the engine holds a speed that suits the pedal."""

    hot: bool = False

    def step(self, cal: Calibration, sig: Signals, box: Actuators, flow: Crossover) -> None:
        """Drive with the gear that carries."""
        if flow.idle(sig):
            flow.side = 1.0
        goal_nm = self._goal_nm(cal, sig, box, flow.gear)
        launch_rpm = lookup(cal.pedal_axis_pct, cal.launch_rpm, _revving_pct(sig))
        if self.hot or sig.engine_rpm_modelled:
            launch_rpm = 0.9 * cal.idle_rpm
        shaft_rpm = sig.gear_rpm_after(cal, flow.gear, 0.0) + MICRO_SLIP_RPM
        error_rpm = error_ahead_rpm(cal, sig, max(launch_rpm, shaft_rpm), 0.0)
        rate_rpm_s = clamp(-error_rpm / GENTLE_TIME_CONSTANT_S, -GENTLE_RPM_S, 2.0 * GENTLE_RPM_S)
        if max(launch_rpm, shaft_rpm) <= cal.idle_rpm:
            # Idle is left to the governor. A reading that drifts then shows, and races nothing.
            rate_rpm_s = min(rate_rpm_s, 0.0)
        if goal_nm > 0.0 and not sig.engine_rpm_modelled:
            urge_rpm_s = max(rate_rpm_s, 0.0) if sig.engine_obeys else rate_rpm_s
            goal_nm = flow.helped_nm(cal, sig, goal_nm, urge_rpm_s, 0.0, error_rpm)
        flow.slip(cal, sig, box, goal_nm, rate_rpm_s, 0.0, drive_jerk_m_s3(cal, sig))

    def _goal_nm(self, cal: Calibration, sig: Signals, box: Actuators, gear: int) -> float:
        """Input torque for a clutch that must go on slipping, and may overheat."""
        ratio = cal.gear_ratio[slot(gear)]
        wanted_nm = max(wanted_input_nm(cal, sig, gear, ratio, sig.driver_torque_nm), 0.0)
        if sig.engine_rpm_modelled:
            wanted_nm = min(wanted_nm, BLIND_SHARE * cal.full_load_nm[0])
        temperature_c = box.clutches[shaft_of(cal, gear)].temperature_c
        self.hot = temperature_c > cal.clutch_hot_c - (COOLED_K if self.hot else 0.0)
        if not self.hot:
            return wanted_nm
        gain_m_s2 = wanted_nm * abs(ratio) / sig.output_nm_per_m_s2 - uphill_m_s2(sig, sign(ratio))
        pulls_away = gain_m_s2 > PULL_AWAY_M_S2 and sig.brake_pct == 0.0
        return wanted_nm if pulls_away and temperature_c < cal.clutch_critical_c else 0.0


def _revving_pct(sig: Signals) -> float:
    """In sport, both pedals at rest hold the engine ready for a launch, with no drive."""
    ready = sig.sporty() and abs(sig.speed_kmh) < STANDING_KMH
    return sig.pressed_pct if ready else sig.pedal_pct


def spare_rpm(cal: Calibration, sig: Signals, gear: int) -> float:
    """How far above idle a locked gear would keep the engine until its clutch could be open.

    There is nothing to spare either where the car is braked faster than the engine can slow down,
    since its inertia would then push against the brakes.
    """
    ratio = cal.gear_ratio[slot(gear)]
    slowing_rpm_s = ratio * sig.accel_m_s2 * KMH_PER_M_S * sig.output_rpm_per_kmh
    push_nm = abs(ratio) * (sig.least_nm - inertia_nm(cal, slowing_rpm_s))
    if push_nm > OUTBRAKED_M_S2 * sig.output_nm_per_m_s2:
        return 0.0
    gear_rpm = min(sig.gear_rpm(cal, gear), sig.gear_rpm_after(cal, gear, STOP_AHEAD_S))
    # Wheels that spin come back to the car's speed faster than a clutch can open.
    gripping_rpm = abs(ratio) * (abs(sig.vehicle_kmh) + TYRE_SLIP_KMH) * sig.output_rpm_per_kmh
    return min(gear_rpm, gripping_rpm) - cal.idle_rpm


def lockable(cal: Calibration, sig: Signals, gear: int) -> bool:
    """Say whether a gear's clutch may lock."""
    return spare_rpm(cal, sig, gear) > cal.lock_above_idle_rpm

"""The car as the strategy sees it: checked signals, with substitutes for those that failed."""

from dataclasses import dataclass

from shiftbench.controller.calibration import Calibration, slot
from shiftbench.dbc.values import MAX_FORKS, SHAFTS, Lever
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S
from shiftbench.portable.records import array

# The lag of `accel_m_s2`. Whatever is compared with it needs the same lag.
ACCEL_LAG_S = 0.15


@dataclass(slots=True)
class Signals:
    """Speeds and accelerations are positive forwards."""

    # False while a message is lost that nothing can stand in for.
    trusted: bool = False
    speed_known: bool = False
    # True if the engine's values and the pressures were measured in this step, one period on.
    fresh: bool = False

    engine_rpm: float = 0.0
    # The sensor is beyond suspicion; or it has failed, and a model stands in.
    engine_rpm_measured: bool = True
    engine_rpm_modelled: bool = False
    engine_torque_nm: float = 0.0
    # What the engine gave in the last step beyond what it needed to change its own speed.
    engine_load_nm: float = 0.0
    engine_torque_step_nm: float = 0.0
    driver_torque_nm: float = 0.0
    engine_running: bool = False
    engine_obeys: bool = True

    output_rpm: float = 0.0
    speed_kmh: float = 0.0
    # How much faster the gearbox turns than the car moves.
    spin_kmh: float = 0.0
    accel_m_s2: float = 0.0
    grade_pct: float = 0.0
    traction_limit_nm: float = 0.0

    pressure_bar: list[float] = array(0.0, SHAFTS)
    oil_temperature_c: float = 0.0
    fork_mm: list[float] = array(0.0, MAX_FORKS)
    park_engaged: bool = False

    pedal_pct: float = 0.0
    brake_pct: float = 0.0
    lever: int = 0
    program: int = 0
    paddle_up: bool = False
    paddle_down: bool = False

    def lever_forward(self) -> bool:
        """The lever is in D or S."""
        return self.lever == Lever.D or self.lever == Lever.S

    def gear_rpm(self, cal: Calibration, gear: int) -> float:
        """Speed that an input shaft has in a gear; negative if the car rolls against that gear."""
        return cal.gear_ratio[slot(gear)] * self.output_rpm

    def slip_rpm(self, cal: Calibration, gear: int) -> float:
        """How much faster the engine or motor turns than a gear's input shaft would."""
        return self.engine_rpm - cal.gear_ratio[slot(gear)] * self.output_rpm

    def gear_rpm_ahead(self, cal: Calibration, gear: int, ahead_s: float) -> float:
        """The same a little later, if the acceleration holds."""
        speed_kmh = self.speed_kmh + KMH_PER_M_S * self.accel_m_s2 * ahead_s
        return cal.gear_ratio[slot(gear)] * speed_kmh * output_rpm_per_kmh(cal)


def output_rpm_per_kmh(cal: Calibration) -> float:
    """Speed of the gearbox's output shaft for each km/h."""
    return cal.final_ratio * RPM_PER_RAD_S / (KMH_PER_M_S * cal.wheel_radius_m)


def output_nm_per_m_s2(cal: Calibration) -> float:
    """Torque at the gearbox's output that accelerates the car by 1 m/s²."""
    return cal.mass_kg * cal.wheel_radius_m / (cal.final_ratio * cal.efficiency)

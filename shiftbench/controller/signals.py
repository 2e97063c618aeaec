"""The car as the strategy sees it: checked signals, with substitutes for those that failed."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEPS_PER_S, Calibration, slot
from shiftbench.dbc.values import MAX_FORKS, SHAFTS, Lever, Program
from shiftbench.portable.maths import KMH_PER_M_S, RAD_S_PER_RPM
from shiftbench.portable.records import array

# The lag of `accel_m_s2`. Whatever is compared with it needs the same lag.
ACCEL_LAG_S = 0.15
# Within this slip, which the sensors' noise could give, a clutch may be stuck.
STUCK_RPM = 14.0
# The share of the peak torque that keeps a clutch's plates in touch.
TOUCH_SHARE = 0.004
# The speed for which `clutch_drag_nm` is learned.
FILM_RPM = 1000.0
# The tyres may put the car's speed this share away from the gearbox's.
TYRE_SHARE = 0.1
# The engine's torque, or a clutch's, may be this share off what is reported or learned.
TORQUE_ERROR_SHARE = 0.12
# A slower car counts as standing.
STANDING_KMH = 1.0


@dataclass(slots=True)
class Signals:
    """Speeds and accelerations are positive forwards, and torques are corrected as learned.

    A signal that ends in `ahead` is foretold for the moment when this step's requests start to act.
    """

    # False while a message is lost that nothing can stand in for.
    trusted: bool = False
    speed_known: bool = False
    # True if the engine's values and the pressures were measured in this step, one period on.
    fresh: bool = False
    # What the bus adds to the one step that an answer takes anyway.
    delay_steps: int = 0

    engine_rpm: float = 0.0
    # The sensor is beyond suspicion; or it has failed, and a model stands in.
    engine_rpm_measured: bool = True
    engine_rpm_modelled: bool = False
    engine_torque_nm: float = 0.0
    # What the engine gave in the last step beyond what it needed to change its own speed.
    engine_load_nm: float = 0.0
    # The same with less of the speed's noise.
    smooth_load_nm: float = 0.0
    engine_torque_step_nm: float = 0.0
    engine_mean_nm: float = 0.0
    # The drag of the oil in both clutches, and the load on the engine that nothing explains.
    film_nm: float = 0.0
    load_offset_nm: float = 0.0
    # One clutch's, as learned.
    clutch_drag_nm: float = 0.0
    # What it can give at this speed, and what it gives with the pedal released.
    least_nm: float = 0.0
    most_nm: float = 0.0
    released_nm: float = 0.0
    engine_running: bool = False
    engine_obeys: bool = True

    engine_rpm_ahead: float = 0.0
    engine_change_rpm_ahead: float = 0.0
    engine_torque_nm_ahead: float = 0.0
    air_nm_ahead: float = 0.0
    output_rpm_ahead: float = 0.0

    # As their sensors give them.
    shaft_rpm: list[float] = array(0.0, SHAFTS)
    output_rpm: float = 0.0
    # False while the car's speed stands in, which the tyres put a few percent off.
    output_rpm_measured: bool = True
    output_change_rpm: float = 0.0
    speed_kmh: float = 0.0
    # Above zero while the two sensors for it disagree, and an input shaft is wanted as a witness.
    disputed_s: float = 0.0
    # By the brake controller, while that is believed; and the driveline's swing about it.
    vehicle_kmh: float = 0.0
    ringing_kmh: float = 0.0
    # As measured, and with the drive that has been asked for since.
    accel_m_s2: float = 0.0
    coming_m_s2: float = 0.0
    # What the road, the air, the hill and the brakes take from the drive.
    road_m_s2: float = 0.0
    grade_pct: float = 0.0
    # So much of the grade's pull may rest on the vehicle speed alone.
    slope_doubt_m_s2: float = 0.0
    traction_limit_nm: float = 0.0
    # How much more the tyres slip for each further m/s² of drive.
    creep_s2_m: float = 0.0
    # Of the gearbox's output: its speed for each km/h, and its torque for each m/s².
    output_rpm_per_kmh: float = 1.0
    output_nm_per_m_s2: float = 1.0

    pressure_bar: list[float] = array(0.0, SHAFTS)
    oil_temperature_c: float = 0.0
    oil_factor: float = 1.0
    fork_mm: list[float] = array(0.0, MAX_FORKS)
    park_engaged: bool = False
    # The commands don't arrive, those for the brakes among them.
    unheard: bool = False

    # The pedal and its torque as they stand, and as far as the brake lets them count.
    pressed_pct: float = 0.0
    pedal_torque_nm: float = 0.0
    pedal_pct: float = 0.0
    driver_torque_nm: float = 0.0
    brake_pct: float = 0.0
    lever: int = 0
    program: int = 0
    paddle_up: bool = False
    paddle_down: bool = False

    def lever_forward(self) -> bool:
        """The lever is in D or S."""
        return self.lever == Lever.D or self.lever == Lever.S

    def sporty(self) -> bool:
        """The driver has chosen speed over comfort."""
        return self.lever == Lever.S or self.program == Program.SPORT

    def clutches_adrift(self, cal: Calibration) -> bool:
        """The valves have lost their commands, so a clutch may drop its load at any moment."""
        return self.unheard and cal.electric == 0

    def engine_trend_nm(self) -> float:
        """Where its torque is heading. Unlike the forecast, this counts on no request being met."""
        return self.engine_torque_nm + float(self.delay_steps + 2) * self.engine_torque_step_nm

    def gear_rpm(self, cal: Calibration, gear: int) -> float:
        """Speed that an input shaft has in a gear; negative if the car rolls against that gear."""
        return cal.gear_ratio[slot(gear)] * self.output_rpm

    def slip_rpm(self, cal: Calibration, gear: int) -> float:
        """How much faster the engine or motor turns than a gear's input shaft would."""
        return self.engine_rpm - cal.gear_ratio[slot(gear)] * self.output_rpm

    def slip_doubt_rpm(self) -> float:
        """How far off a slip may be while the car's speed stands in."""
        return 0.0 if self.output_rpm_measured else TYRE_SHARE * self.engine_rpm

    def slip_rpm_ahead(self, cal: Calibration, gear: int) -> float:
        """The same, when this step's requests start to act."""
        return self.engine_rpm_ahead - cal.gear_ratio[slot(gear)] * self.output_rpm_ahead

    def gear_rpm_after(self, cal: Calibration, gear: int, after_s: float) -> float:
        """A gear's speed a while after that, if the acceleration holds."""
        gain_rpm = KMH_PER_M_S * self.accel_m_s2 * after_s * self.output_rpm_per_kmh
        return cal.gear_ratio[slot(gear)] * (self.output_rpm_ahead + gain_rpm)


def touch_nm(cal: Calibration) -> float:
    """The least torque that a driving clutch is given."""
    return TOUCH_SHARE * cal.peak_torque_nm


def inertia_nm(cal: Calibration, rate_rpm_s: float) -> float:
    """Torque that changes the speed of the engine or motor at a rate."""
    return cal.engine_inertia_kg_m2 * rate_rpm_s * RAD_S_PER_RPM


def pace_input_nm(cal: Calibration, sig: Signals, ratio: float) -> float:
    """Torque that the engine or motor needs to keep pace with the car in a gear."""
    return inertia_nm(cal, ratio * sig.output_change_rpm * STEPS_PER_S)


def film_share(sig: Signals, slip_rpm: float) -> float:
    """The share of its learned drag that a clutch passes. Speed flings the oil out."""
    return sig.oil_factor * slip_rpm / max(max(sig.engine_rpm, sig.engine_rpm - slip_rpm), FILM_RPM)

"""The engine or the motor."""

from dataclasses import dataclass

from shiftbench.dbc.messages import TorqueCommand
from shiftbench.dbc.values import TorqueMode
from shiftbench.plant.parameters import STEP_S, PlantParameters
from shiftbench.portable.maths import RAD_S_PER_RPM, clamp, follow, lag_share
from shiftbench.portable.records import record
from shiftbench.portable.tables import Segment

# The limiter takes the torque away over this band below the top speed.
LIMITER_BAND_RPM = 200.0
# Fractions of the idle speed at which the engine dies, and at which the starter fires it.
STALL_SHARE = 0.4
FIRING_SHARE = 0.6
STARTER_RAD_S2 = 150.0
# Governor gains, per unit of inertia so that they suit any engine.
IDLE_GAIN_1_S = 9.0
IDLE_INTEGRAL_1_S2 = 18.0
SPEED_MODE_GAIN_1_S = 80.0
# Regeneration fades out below this share of the base speed, or the car would rock at rest.
REGENERATION_FADE_SHARE = 0.2


@dataclass(slots=True)
class Engine:
    """All torques are net torques at the shaft."""

    speed_rpm: float = 0.0
    torque_nm: float = 0.0
    driver_torque_nm: float = 0.0
    running: bool = True
    # What the air in the manifold could give, and what the engine drags with no fuel.
    air_nm: float = 0.0
    drag_nm: float = 0.0
    idle_integral_nm: float = 0.0
    # Fault: an engine follows the pedal whatever is asked of it, and a motor gives nothing.
    ignores_requests: bool = False
    full_load: Segment = record(Segment)
    drag: Segment = record(Segment)
    # How far the air path and the fast path follow in a step.
    air_share: float = 0.0
    torque_share: float = 0.0
    # The torque when its own controller reckons with none. A motor that is switched off has none.
    offset_nm: float = 0.0
    # The speed a step ago, and for how many steps a cut takes to act.
    last_rpm: float = 0.0
    lag_steps: float = 0.0

    def start(self, par: PlantParameters) -> None:
        """Set the lags up."""
        self.air_share = lag_share(par.air_lag_s, STEP_S)
        self.torque_share = lag_share(par.torque_lag_s, STEP_S)
        self.offset_nm = par.torque_offset_nm if par.electric == 0 else 0.0
        self.lag_steps = par.torque_lag_s / STEP_S

    def reported_nm(self, par: PlantParameters, torque_nm: float) -> float:
        """What its controller takes a true torque for. Requests are met by the same model."""
        return (torque_nm - self.offset_nm) / (1.0 + par.torque_gain_error)

    def reported_demand_nm(self, par: PlantParameters) -> float:
        """The request that would give the pedal's torque."""
        return (self.driver_torque_nm - par.torque_offset_nm) / (1.0 + par.torque_gain_error)

    def step_combustion(
        self, par: PlantParameters, pedal_pct: float, command: TorqueCommand, traction_nm: float
    ) -> None:
        """Torque rises with the slow air path, but ignition and fuel cut it at once."""
        self.drag_nm = self.drag.lookup(par.speed_axis_rpm, par.drag_nm, self.speed_rpm)
        full_nm = self.full_load.lookup(par.speed_axis_rpm, par.full_load_nm, self.speed_rpm)
        ceiling_nm = full_nm
        # The limiter looks ahead by its own lag, or a strong and light engine would overshoot.
        coming_rpm = self.speed_rpm + self.lag_steps * max(self.speed_rpm - self.last_rpm, 0.0)
        spare_rpm = par.max_rpm - coming_rpm
        if spare_rpm < LIMITER_BAND_RPM:
            ceiling_nm = max(full_nm * spare_rpm / LIMITER_BAND_RPM, -self.drag_nm)
        pedal_nm = 0.01 * pedal_pct * (full_nm + self.drag_nm) - self.drag_nm
        self.driver_torque_nm = min(pedal_nm, ceiling_nm)
        if self.speed_rpm < STALL_SHARE * par.idle_rpm:
            self.running = False
        if not self.running:
            self.torque_nm = 0.0
            self.air_nm = 0.0
            return
        wanted_nm = pedal_nm
        if command.torque_mode == TorqueMode.TORQUE and not self.ignores_requests:
            wanted_nm = _true_nm(par, command.torque_request_nm)
        wanted_nm = self._govern_idle(par, min(wanted_nm, traction_nm), full_nm)
        wanted_nm = clamp(wanted_nm, -self.drag_nm, ceiling_nm)
        self.air_nm = follow(self.air_nm, max(pedal_nm, wanted_nm), self.air_share)
        self.torque_nm = follow(self.torque_nm, min(self.air_nm, wanted_nm), self.torque_share)

    def crank(self, par: PlantParameters) -> None:
        """Turn a stalled engine with the starter until it fires."""
        self.torque_nm = self.drag_nm + STARTER_RAD_S2 * par.engine_inertia_kg_m2
        self.running = self.speed_rpm > FIRING_SHARE * par.idle_rpm

    def step_motor(
        self, par: PlantParameters, pedal_pct: float, command: TorqueCommand, traction_nm: float
    ) -> None:
        """The inverter follows the controller's torque or speed, within the motor's limits."""
        speed_rpm = abs(self.speed_rpm)
        full_nm = par.motor_torque_nm * par.motor_base_rpm / max(speed_rpm, par.motor_base_rpm)
        ceiling_nm = full_nm * clamp((par.max_rpm - speed_rpm) / LIMITER_BAND_RPM, 0.0, 1.0)
        fade = min(1.0, speed_rpm / (REGENERATION_FADE_SHARE * par.motor_base_rpm))
        braking_nm = min(par.regeneration_nm * fade, full_nm)
        pedal_nm = 0.01 * pedal_pct * (full_nm + braking_nm) - braking_nm
        self.driver_torque_nm = min(pedal_nm, ceiling_nm)
        wanted_nm = 0.0
        if command.torque_mode == TorqueMode.TORQUE:
            wanted_nm = clamp(_true_nm(par, command.torque_request_nm), -traction_nm, traction_nm)
        elif command.torque_mode == TorqueMode.SPEED:
            error_rad_s = (command.speed_request_rpm - self.speed_rpm) * RAD_S_PER_RPM
            allowed_nm = abs(command.torque_request_nm)
            wanted_nm = SPEED_MODE_GAIN_1_S * par.engine_inertia_kg_m2 * error_rad_s
            wanted_nm = _true_nm(par, clamp(wanted_nm, -allowed_nm, allowed_nm))
        off = self.ignores_requests or command.torque_mode == TorqueMode.DRIVER
        if off:
            wanted_nm = 0.0
        offset_nm = 0.0 if off else par.torque_offset_nm
        self.offset_nm = follow(self.offset_nm, offset_nm, self.torque_share)
        limit_nm = ceiling_nm if wanted_nm * self.speed_rpm > 0.0 else full_nm
        wanted_nm = clamp(wanted_nm, -limit_nm, limit_nm)
        self.torque_nm = follow(self.torque_nm, wanted_nm, self.torque_share)

    def _govern_idle(self, par: PlantParameters, wanted_nm: float, full_nm: float) -> float:
        """Raise the torque where the engine would fall below idle."""
        error_nm_s = par.engine_inertia_kg_m2 * RAD_S_PER_RPM * (par.idle_rpm - self.speed_rpm)
        integral_nm = self.idle_integral_nm + IDLE_INTEGRAL_1_S2 * STEP_S * error_nm_s
        self.idle_integral_nm = clamp(integral_nm, 0.0, 0.5 * full_nm)
        return max(wanted_nm, IDLE_GAIN_1_S * error_nm_s + self.idle_integral_nm)


def _true_nm(par: PlantParameters, request_nm: float) -> float:
    return request_nm * (1.0 + par.torque_gain_error) + par.torque_offset_nm

"""Fills a sample row from the plant's true state and from the controller's frames."""

from dataclasses import dataclass

from shiftbench.dbc.messages import (
    TCU_CODES_ID,
    TCU_ESTIMATES_ID,
    TCU_MORE_CODES_ID,
    TCU_STATUS_ID,
    TcuCodes,
    TcuEstimates,
    TcuMoreCodes,
    TcuStatus,
)
from shiftbench.dbc.protection import frame_crc
from shiftbench.dbc.values import FIRST_CODES, MAX_FORKS, SHAFTS
from shiftbench.hil.rig.signals import TICK_S, Signal
from shiftbench.plant.car import Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.parts import OUTPUT
from shiftbench.portable.frame import FRAME_BYTES, Frame
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S
from shiftbench.portable.records import record


@dataclass(slots=True)
class Listener:
    """Knows of the controller only what it sends, so any controller can be judged."""

    status: TcuStatus = record(TcuStatus)
    codes: TcuCodes = record(TcuCodes)
    more_codes: TcuMoreCodes = record(TcuMoreCodes)
    estimates: TcuEstimates = record(TcuEstimates)

    def hear(self, frame: Frame, row: list[float]) -> None:
        """Copy the signals of a status frame into the row."""
        if frame.can_id < TCU_STATUS_ID or frame.length != FRAME_BYTES:
            return
        if frame.can_id == TCU_ESTIMATES_ID:
            self.estimates.unpack(frame)
            self._note_estimates(row)
        elif frame.can_id == TCU_STATUS_ID and frame.data[7] == frame_crc(frame):
            self.status.unpack(frame)
            self._note_status(row)
        elif frame.can_id == TCU_CODES_ID and frame.data[7] == frame_crc(frame):
            self.codes.unpack(frame)
            self._note_codes(row)
        elif frame.can_id == TCU_MORE_CODES_ID and frame.data[7] == frame_crc(frame):
            self.more_codes.unpack(frame)
            self._note_codes(row)

    def _note_codes(self, row: list[float]) -> None:
        more_active = self.more_codes.more_active_codes << FIRST_CODES
        more_stored = self.more_codes.more_stored_codes << FIRST_CODES
        row[Signal.ACTIVE_CODES] = float(self.codes.active_codes | more_active)
        row[Signal.STORED_CODES] = float(self.codes.stored_codes | more_stored)

    def _note_status(self, row: list[float]) -> None:
        status = self.status
        row[Signal.TCU_GEAR] = float(status.gear)
        row[Signal.TARGET_GEAR] = float(status.target_gear)
        row[Signal.PRESELECTED_GEAR] = float(status.preselected_gear)
        row[Signal.RANGE_STATE] = float(status.range_state)
        row[Signal.CLUTCH_STATE] = float(status.clutch_state)
        row[Signal.SHAFT1_STATE] = float(status.shaft1_state)
        row[Signal.SHAFT2_STATE] = float(status.shaft2_state)
        row[Signal.MOTOR_STATE] = float(status.motor_state)
        row[Signal.ACTIVE_PROGRAM] = float(status.active_program)
        row[Signal.LIMPING] = float(status.limping)
        row[Signal.CLUTCH_HOT] = float(status.clutch_hot)

    def _note_estimates(self, row: list[float]) -> None:
        estimates = self.estimates
        row[Signal.CLUTCH1_ESTIMATE_C] = estimates.clutch1_temperature_c
        row[Signal.CLUTCH2_ESTIMATE_C] = estimates.clutch2_temperature_c
        row[Signal.CLUTCH1_KISS_POINT_BAR] = estimates.clutch1_kiss_point_bar
        row[Signal.CLUTCH2_KISS_POINT_BAR] = estimates.clutch2_kiss_point_bar
        row[Signal.CLUTCH1_GAIN_PCT] = estimates.clutch1_gain_pct
        row[Signal.CLUTCH2_GAIN_PCT] = estimates.clutch2_gain_pct
        row[Signal.GRADE_ESTIMATE_PCT] = estimates.grade_pct


def probe_car(par: PlantParameters, plant: Plant, row: list[float]) -> None:
    """Sample the controls, the body, the engine and the energy balance."""
    controls = plant.controls
    row[Signal.PEDAL_PCT] = controls.pedal_pct
    row[Signal.BRAKE_PCT] = controls.brake_pct
    row[Signal.LEVER] = float(controls.lever)
    row[Signal.PROGRAM] = float(controls.program)
    row[Signal.GRADE_PCT] = controls.grade_pct
    body = plant.body
    speed_kmh = body.speed_m_s * KMH_PER_M_S
    # The mean over the tick, so that nothing faster than the samples folds into them.
    row[Signal.ACCEL_M_S2] = (speed_kmh - row[Signal.SPEED_KMH]) / (KMH_PER_M_S * TICK_S)
    row[Signal.SPEED_KMH] = speed_kmh
    row[Signal.DISTANCE_M] = body.distance_m
    row[Signal.WHEEL_TORQUE_NM] = body.axle_torque_nm
    row[Signal.BRAKE_TORQUE_NM] = body.brake_torque_nm
    row[Signal.WHEEL_SPIN_KMH] = body.spin_m_s * KMH_PER_M_S
    row[Signal.INPUT_SPEED_RPM] = plant.engine.speed_rpm
    row[Signal.INPUT_TORQUE_NM] = plant.engine.torque_nm
    row[Signal.DRIVER_TORQUE_NM] = plant.engine.driver_torque_nm
    row[Signal.WORK_KJ] = 0.001 * plant.work_j
    row[Signal.THROUGHPUT_KJ] = 0.001 * plant.throughput_j
    row[Signal.ENERGY_ERROR_KJ] = 0.001 * plant.energy_error_j(par)


def probe_gearbox(plant: Plant, row: list[float]) -> None:
    """Sample the shafts, the clutches and the forks."""
    gearbox = plant.gearbox
    row[Signal.GEAR] = float(plant.gear)
    row[Signal.OUTPUT_SPEED_RPM] = plant.parts.speed_rad_s[OUTPUT] * RPM_PER_RAD_S
    row[Signal.PARK_ENGAGED] = float(gearbox.park_engaged)
    row[Signal.CLUTCH_HEAT_KJ] = 0.001 * (gearbox.clutches[0].heat_j + gearbox.clutches[1].heat_j)
    for s in range(SHAFTS):
        clutch = gearbox.clutches[s]
        row[Signal.ODD_GEAR + s] = float(gearbox.shafts[s].gear)
        row[Signal.SHAFT1_SPEED_RPM + s] = gearbox.shafts[s].speed_rpm
        row[Signal.CLUTCH1_TORQUE_NM + s] = clutch.torque_nm
        row[Signal.CLUTCH1_PRESSURE_BAR + s] = clutch.pressure_bar
        row[Signal.CLUTCH1_LOCKED + s] = float(clutch.locked)
        row[Signal.CLUTCH1_TEMPERATURE_C + s] = clutch.temperature_c
    for f in range(MAX_FORKS):
        row[Signal.FORK1_POSITION_MM + f] = gearbox.forks[f].position_mm

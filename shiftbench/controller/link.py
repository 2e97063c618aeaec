"""The controller's side of the CAN bus: what it has heard, and what it sends."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.codes import Code
from shiftbench.dbc.messages import (
    CHASSIS_ID,
    DRIVER_INPUTS_ID,
    FORK_POSITIONS_ID,
    HYDRAULICS_ID,
    POWER_UNIT_ID,
    SHAFT_SPEEDS_ID,
    Chassis,
    ClutchCommand,
    DriverInputs,
    ForkCommand,
    ForkPositions,
    Hydraulics,
    PowerUnit,
    ShaftSpeeds,
    TcuCodes,
    TcuEstimates,
    TcuMoreCodes,
    TcuStatus,
    TorqueCommand,
)
from shiftbench.dbc.protection import MAX_COUNTER_STEP, Watch
from shiftbench.dbc.values import FIRST_CODES
from shiftbench.portable.frame import Frame, Outbox
from shiftbench.portable.records import array, record, records

# The messages that it listens to. Each is indexed by the code for its loss.
INPUTS = 6
SLOW_TICKS = 10
# A lost message must come this many ticks without a time-out to count as back.
HEAL_TICKS = 20
# After the first frame, the others get this long to appear.
START_TICKS = 50
FIRST_CODES_MASK = (1 << FIRST_CODES) - 1


@dataclass(slots=True)
class ControllerLink:
    """The latest value of every message."""

    power_unit: PowerUnit = record(PowerUnit)
    shaft_speeds: ShaftSpeeds = record(ShaftSpeeds)
    hydraulics: Hydraulics = record(Hydraulics)
    fork_positions: ForkPositions = record(ForkPositions)
    chassis: Chassis = record(Chassis)
    driver_inputs: DriverInputs = record(DriverInputs)
    watches: list[Watch] = records(Watch, INPUTS)
    fresh: list[bool] = array(False, INPUTS)
    # How many of the sender's periods this step stands for, and how far it is ahead of the steps.
    periods: list[int] = array(1, INPUTS)
    ahead: list[int] = array(0, INPUTS)
    lost: list[bool] = array(False, INPUTS)
    healing_ticks: list[int] = array(0, INPUTS)
    heard_ticks: int = 0

    clutch_command: ClutchCommand = record(ClutchCommand)
    fork_command: ForkCommand = record(ForkCommand)
    torque_command: TorqueCommand = record(TorqueCommand)
    status: TcuStatus = record(TcuStatus)
    codes: TcuCodes = record(TcuCodes)
    more_codes: TcuMoreCodes = record(TcuMoreCodes)
    # Stays true after the codes are cleared, so that a listener is sure to hear of that.
    has_more_codes: bool = False
    estimates: TcuEstimates = record(TcuEstimates)
    sent_active: int = 0
    sent_stored: int = 0
    slow_ticks: int = 0

    def receive(self, frame: Frame) -> None:
        """Take in a frame. Foreign, damaged and repeated ones change nothing."""
        can_id = frame.can_id
        watches = self.watches
        if can_id == POWER_UNIT_ID and watches[Code.LOST_POWER_UNIT].accept(frame):
            self.power_unit.unpack(frame)
        elif can_id == SHAFT_SPEEDS_ID and watches[Code.LOST_SHAFT_SPEEDS].accept(frame):
            self.shaft_speeds.unpack(frame)
        elif can_id == HYDRAULICS_ID and watches[Code.LOST_HYDRAULICS].accept(frame):
            self.hydraulics.unpack(frame)
        elif can_id == FORK_POSITIONS_ID and watches[Code.LOST_FORK_POSITIONS].accept(frame):
            self.fork_positions.unpack(frame)
        elif can_id == CHASSIS_ID and watches[Code.LOST_CHASSIS].accept(frame):
            self.chassis.unpack(frame)
        elif can_id == DRIVER_INPUTS_ID and watches[Code.LOST_DRIVER_INPUTS].accept(frame):
            self.driver_inputs.unpack(frame)

    def supervise(self, cal: Calibration) -> bool:
        """Find the messages that are lost. Return true once it is known which are."""
        heard = 0
        for i in range(INPUTS):
            watch = self.watches[i]
            self.fresh[i] = watch.age_ticks == 0
            self._count_periods(i)
            if watch.counter >= 0:
                heard += 1
            late = (watch.age_ticks + 0.5) * STEP_S > cal.frame_timeout_s
            if late and self.heard_ticks == START_TICKS:
                self.healing_ticks[i] = HEAL_TICKS
            elif self.healing_ticks[i] > 0:
                self.healing_ticks[i] -= 1
            self.lost[i] = self.healing_ticks[i] > 0
            watch.tick()
        if self.heard_ticks == START_TICKS:
            return True
        if heard == INPUTS:
            self.heard_ticks = START_TICKS
        elif heard > 0:
            self.heard_ticks += 1
        return heard == INPUTS

    def sleep(self) -> None:
        """Expect nothing until frames come again."""
        self.heard_ticks = 0
        for i in range(INPUTS):
            self.healing_ticks[i] = 0
            if i != Code.LOST_DRIVER_INPUTS:
                self.watches[i].counter = -1

    def switched_off(self) -> bool:
        """Say whether the last word on the ignition was that it is off."""
        heard = self.watches[Code.LOST_DRIVER_INPUTS].counter >= 0
        return heard and self.driver_inputs.ignition == 0

    def send_commands(self, outbox: Outbox) -> None:
        """Pack the three command frames."""
        self.clutch_command.pack(outbox.add())
        self.fork_command.pack(outbox.add())
        self.torque_command.pack(outbox.add())

    def send_reports(self, outbox: Outbox, active_codes: int, stored_codes: int) -> None:
        """Pack the status, and the slow frames that are due."""
        self.status.pack(outbox.add())
        changed = active_codes != self.sent_active or stored_codes != self.sent_stored
        if changed or self.slow_ticks == 0:
            self._send_codes(outbox, active_codes, stored_codes)
        if self.slow_ticks == SLOW_TICKS // 2:
            self.estimates.pack(outbox.add())
        self.slow_ticks = (self.slow_ticks + 1) % SLOW_TICKS

    def _send_codes(self, outbox: Outbox, active_codes: int, stored_codes: int) -> None:
        self.sent_active = active_codes
        self.sent_stored = stored_codes
        self.codes.active_codes = active_codes & FIRST_CODES_MASK
        self.codes.stored_codes = stored_codes & FIRST_CODES_MASK
        self.codes.pack(outbox.add())
        self.more_codes.more_active_codes = active_codes >> FIRST_CODES
        self.more_codes.more_stored_codes = stored_codes >> FIRST_CODES
        self.has_more_codes = self.has_more_codes or self.more_codes.more_stored_codes != 0
        if self.has_more_codes:
            self.more_codes.pack(outbox.add())

    def _count_periods(self, i: int) -> None:
        """Frames that come late arrive in a bunch, and leave a step before or after it empty."""
        moved_on = self.watches[i].moved_on
        if moved_on > 0:
            self.periods[i] = max(moved_on + min(self.ahead[i], 0), 1)
            self.ahead[i] = self.periods[i] - 1
        else:
            self.periods[i] = 0 if self.ahead[i] > 0 else 1
            self.ahead[i] = max(self.ahead[i] - 1, -MAX_COUNTER_STEP)

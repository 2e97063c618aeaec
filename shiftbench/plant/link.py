"""The plant's side of the CAN bus: the commands that it has heard, and the frames that it sends."""

from dataclasses import dataclass

from shiftbench.dbc.messages import (
    CLUTCH_COMMAND_ID,
    FORK_COMMAND_ID,
    TORQUE_COMMAND_ID,
    Chassis,
    ClutchCommand,
    DriverInputs,
    ForkCommand,
    ForkPositions,
    Hydraulics,
    PowerUnit,
    ShaftSpeeds,
    TorqueCommand,
)
from shiftbench.dbc.protection import Watch
from shiftbench.dbc.values import ForkTarget, TorqueMode
from shiftbench.plant.fork import Fork
from shiftbench.portable.frame import Frame, Outbox
from shiftbench.portable.records import record

# A command this many 10 ms ticks old is dropped: clutches open and forks stay where they are.
COMMAND_TIMEOUT_TICKS = 10
# From this age on, the valves say so.
WARNING_TICKS = 3


@dataclass(slots=True)
class PlantLink:
    """The latest value of every message."""

    clutch_command: ClutchCommand = record(ClutchCommand)
    fork_command: ForkCommand = record(ForkCommand)
    torque_command: TorqueCommand = record(TorqueCommand)
    clutch_watch: Watch = record(Watch)
    fork_watch: Watch = record(Watch)
    torque_watch: Watch = record(Watch)

    power_unit: PowerUnit = record(PowerUnit)
    shaft_speeds: ShaftSpeeds = record(ShaftSpeeds)
    hydraulics: Hydraulics = record(Hydraulics)
    fork_positions: ForkPositions = record(ForkPositions)
    chassis: Chassis = record(Chassis)
    driver_inputs: DriverInputs = record(DriverInputs)

    def receive(self, frame: Frame) -> None:
        """Take in a command. Foreign, damaged and repeated frames change nothing."""
        if frame.can_id == CLUTCH_COMMAND_ID and self.clutch_watch.accept(frame):
            self.clutch_command.unpack(frame)
        elif frame.can_id == FORK_COMMAND_ID and self.fork_watch.accept(frame):
            self.fork_command.unpack(frame)
        elif frame.can_id == TORQUE_COMMAND_ID and self.torque_watch.accept(frame):
            self.torque_command.unpack(frame)

    def apply(self, forks: list[Fork]) -> None:
        """Let a tick pass, drop the commands that have gone stale, and pass on those for forks."""
        self.clutch_watch.tick()
        self.fork_watch.tick()
        self.torque_watch.tick()
        self.hydraulics.valves_uncommanded = int(self.clutch_watch.age_ticks >= WARNING_TICKS)
        if self.clutch_watch.age_ticks > COMMAND_TIMEOUT_TICKS:
            self.clutch_command.clutch1_request_bar = 0.0
            self.clutch_command.clutch2_request_bar = 0.0
            self.clutch_command.brake_request_nm = 0.0
            self.clutch_command.extra_brake_request_nm = 0.0
        if self.torque_watch.age_ticks > COMMAND_TIMEOUT_TICKS:
            self.torque_command.torque_mode = TorqueMode.DRIVER
        command = self.fork_command
        self._command_fork(forks[0], command.fork1_target, command.fork1_force_n)
        self._command_fork(forks[1], command.fork2_target, command.fork2_force_n)
        self._command_fork(forks[2], command.fork3_target, command.fork3_force_n)
        self._command_fork(forks[3], command.fork4_target, command.fork4_force_n)
        self._command_fork(forks[4], command.fork5_target, command.fork5_force_n)

    def brake_request_nm(self) -> float:
        """All the braking that the controller asks for."""
        return self.clutch_command.brake_request_nm + self.clutch_command.extra_brake_request_nm

    def send(self, outbox: Outbox) -> None:
        """Pack this tick's frames."""
        outbox.count = 0
        self.power_unit.pack(outbox.add())
        self.shaft_speeds.pack(outbox.add())
        self.hydraulics.pack(outbox.add())
        self.fork_positions.pack(outbox.add())
        self.chassis.pack(outbox.add())
        self.driver_inputs.pack(outbox.add())

    def _command_fork(self, fork: Fork, target: int, force_n: float) -> None:
        stale = self.fork_watch.age_ticks > COMMAND_TIMEOUT_TICKS
        fork.target = ForkTarget.HOLD if stale else target
        fork.force_request_n = force_n

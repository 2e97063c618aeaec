"""Everything that the controller moves, and what it asks of each in this step."""

from dataclasses import dataclass

from shiftbench.controller.actuators.clutch import Clutch
from shiftbench.controller.actuators.history import History
from shiftbench.controller.actuators.shaft import Shaft, exists
from shiftbench.controller.actuators.valve import Hydraulics
from shiftbench.controller.calibration import Calibration, slot
from shiftbench.dbc.values import SHAFTS, TorqueMode
from shiftbench.portable.records import array, record, records


@dataclass(slots=True)
class Actuators:
    """The strategy writes here; the interlocks have the last word. Torques are true ones."""

    shafts: list[Shaft] = records(Shaft, SHAFTS)
    clutches: list[Clutch] = records(Clutch, SHAFTS)
    oil: Hydraulics = record(Hydraulics)
    # The diagnosis has taken the shaft out of service.
    blocked: list[bool] = array(False, SHAFTS)
    torque_mode: TorqueMode = TorqueMode.DRIVER
    torque_request_nm: float = 0.0
    speed_request_rpm: float = 0.0
    # The torque that the engine or motor was last left to give, and for how many steps it may
    # still be following a request for a speed.
    torques: History = record(History)
    spun_steps: int = 0
    brake_request_nm: float = 0.0
    park_request: bool = False
    # The torque that all this should give at the gearbox's output, positive forwards.
    output_torque_nm: float = 0.0
    # A phase of a shift has run out of time in this step.
    timed_out: bool = False

    def usable(self, cal: Calibration, gear: int) -> bool:
        """Say whether a gear exists and its shaft is in service."""
        return exists(cal, gear) and not self.blocked[shaft_of(cal, gear)]

    def holds(self, cal: Calibration, gear: int) -> bool:
        """Say whether a gear's dogs are engaged."""
        shaft = self.shafts[shaft_of(cal, gear)]
        return gear != 0 and shaft.gear == gear and shaft.engaged()

    def ask_torque(self, torque_nm: float) -> None:
        """Ask the engine or motor for a torque."""
        self.torque_mode = TorqueMode.TORQUE
        self.torque_request_nm = torque_nm


def shaft_of(cal: Calibration, gear: int) -> int:
    """Index of a gear's input shaft and clutch."""
    return cal.gear_shaft[slot(gear)]

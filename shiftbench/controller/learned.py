"""What the controller has learned about its car."""

from dataclasses import dataclass

from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.records import array

# Until it knows better, it expects a bench with an ordinary adapter, valves and tyres.
USUAL_DELAY_S = 0.02
USUAL_CREEP_S2_M = 0.006
USUAL_DEAD_TIME_S = 0.005
USUAL_HYSTERESIS_BAR = 0.04


@dataclass(slots=True)
class Learned:
    """The car against its calibration. It belongs in non-volatile memory."""

    kiss_share: list[float] = array(1.0, SHAFTS)
    gain_share: list[float] = array(1.0, SHAFTS)
    # The true torque is this share of the reported one, plus the offset.
    torque_share: float = 1.0
    torque_offset_nm: float = 0.0
    clutch_drag_nm: float = 0.0
    radius_share: float = 1.0
    # The tyres' slip for each m/s² of a light drive.
    creep_s2_m: float = USUAL_CREEP_S2_M
    # What the bus adds to the way there and back.
    delay_s: float = USUAL_DELAY_S
    valve_dead_time_s: float = USUAL_DEAD_TIME_S
    valve_hysteresis_bar: float = USUAL_HYSTERESIS_BAR

    def reset(self) -> None:
        """Go back to the calibration, as after fitting new parts."""
        for s in range(SHAFTS):
            self.kiss_share[s] = 1.0
            self.gain_share[s] = 1.0
        self.torque_share = 1.0
        self.torque_offset_nm = 0.0
        self.clutch_drag_nm = 0.0
        self.radius_share = 1.0
        self.creep_s2_m = USUAL_CREEP_S2_M
        self.delay_s = USUAL_DELAY_S
        self.valve_dead_time_s = USUAL_DEAD_TIME_S
        self.valve_hysteresis_bar = USUAL_HYSTERESIS_BAR

    def true_nm(self, reported_nm: float) -> float:
        """Correct a torque that the engine or motor reports."""
        return self.torque_share * reported_nm + self.torque_offset_nm

    def request_nm(self, true_nm: float) -> float:
        """What to ask of it for a true torque."""
        return (true_nm - self.torque_offset_nm) / self.torque_share

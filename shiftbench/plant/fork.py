"""One fork with its sleeve, two blocker rings and two sets of dog teeth."""

from dataclasses import dataclass

from shiftbench.dbc.values import ForkTarget
from shiftbench.plant.parameters import STEP_S, PlantParameters
from shiftbench.portable.maths import clamp, lag, sign

# Shares of the stroke at which the cone touches and the dog teeth meet.
CONE_SHARE = 0.35
DOG_SHARE = 0.6
# The blocker lets the sleeve pass below the first slip; dogs ratchet above the second.
UNBLOCK_RPM = 15.0
CLASH_RPM = 100.0
# The detent holds a fork against the first force; the second gives it its full speed.
DETENT_N = 30.0
FULL_SPEED_N = 150.0
# Force that pulls dogs out for each Nm they carry: friction 0.1 at a radius of 40 mm.
DOG_FRICTION_N_NM = 2.5


@dataclass(slots=True)
class Fork:
    """A side with no gear is a wall at neutral."""

    target: int = 0
    force_request_n: float = 0.0
    force_n: float = 0.0
    position_mm: float = 0.0
    # The gear whose dogs are engaged, or 0.
    gear: int = 0
    # The gear, shaft, ratio and slip of the side that the fork stands on, as of its last move.
    side: float = 0.0
    side_gear: int = 0
    side_shaft: int = 0
    side_ratio: float = 0.0
    slip_rpm: float = 0.0
    cone_nm: float = 0.0
    # True while the dogs ratchet; `meeting_slip_rpm` is the slip when they last met.
    clashing: bool = False
    meeting_slip_rpm: float = 0.0
    # Torque on the input shaft while the fork works on a cone or on the dogs, else 0.
    load_nm: float = 0.0
    # Faults: the fork jams; the dogs throw the sleeve back to neutral whenever it isn't pushed.
    stuck: bool = False
    jumps_out: bool = False

    def at_rest(self) -> bool:
        """Say whether a step would change nothing."""
        return self.target == ForkTarget.HOLD and self.force_n == 0.0 and not self.jumps_out

    def face(self, par: PlantParameters, index: int, side: float) -> None:
        """Take the gear on one side as the one that the sleeve works on."""
        self.side = side
        self.side_gear = par.plus_gear[index] if side > 0.0 else par.minus_gear[index]
        self.side_shaft = par.plus_shaft[index] if side > 0.0 else par.minus_shaft[index]
        self.side_ratio = par.plus_ratio[index] if side > 0.0 else par.minus_ratio[index]

    def move(
        self, par: PlantParameters, index: int, shaft_rpm: float, output_rpm: float, load_nm: float
    ) -> None:
        """Advance the sleeve by one step, as far as the blocker and the dogs allow."""
        side = self.side
        self.cone_nm = 0.0
        self.load_nm = 0.0
        self.clashing = False
        if self.side_gear == 0 or self.stuck:
            return
        leverage = self.side_ratio if par.fork_on_output[index] == 1 else 1.0
        self.slip_rpm = (shaft_rpm - self.side_ratio * output_rpm) / leverage
        depth_mm = abs(self.position_mm)
        inward_n = side * self.force_n
        if inward_n > DETENT_N:
            depth_mm = self._advance(par, index, depth_mm, inward_n)
        elif self.jumps_out and self.gear != 0 and self.target == ForkTarget.HOLD:
            depth_mm = 0.0
        else:
            holding_n = DOG_FRICTION_N_NM * abs(load_nm * leverage) if self.gear != 0 else 0.0
            depth_mm = max(0.0, depth_mm - _travel_mm(par, -inward_n - holding_n))
        on_dogs = self.gear != 0 and inward_n < -DETENT_N and depth_mm < abs(self.position_mm)
        if on_dogs or self.cone_nm > 0.0 or self.clashing:
            self.load_nm = abs(load_nm)
        if depth_mm < DOG_SHARE * par.fork_stroke_mm:
            self.gear = 0
        self.position_mm = side * depth_mm

    def push(self, par: PlantParameters, index: int) -> None:
        """Let the force follow its request for one step. Call it before `move`."""
        direction = 0.0
        if self.target == ForkTarget.PLUS:
            direction = 1.0
        elif self.target == ForkTarget.MINUS:
            direction = -1.0
        elif self.target == ForkTarget.NEUTRAL and self.position_mm != 0.0:
            direction = -sign(self.position_mm)
        lag_s = par.fork_lag_s * par.actuator_lag_factor
        self.force_n = lag(self.force_n, direction * self.force_request_n, lag_s, STEP_S)
        # The centring piston has a hard stop at neutral, where its force ends.
        if direction == 0.0 and (self.position_mm == 0.0 or abs(self.force_n) < 1.0):
            self.force_n = 0.0
        self.face(par, index, sign(self.position_mm if self.position_mm != 0.0 else self.force_n))

    def _advance(self, par: PlantParameters, index: int, depth_mm: float, force_n: float) -> float:
        cone_mm = CONE_SHARE * par.fork_stroke_mm
        dog_mm = DOG_SHARE * par.fork_stroke_mm
        wanted_mm = min(depth_mm + _travel_mm(par, force_n), par.fork_stroke_mm)
        if self.gear != 0 or wanted_mm < cone_mm:
            return wanted_mm
        if depth_mm <= cone_mm:
            self.cone_nm = par.cone_nm_n[index] * force_n
            blocked = abs(self.slip_rpm) > UNBLOCK_RPM and force_n <= par.blocker_force_n
            return cone_mm if blocked else min(wanted_mm, 0.5 * (cone_mm + dog_mm))
        if wanted_mm < dog_mm:
            return wanted_mm
        self.meeting_slip_rpm = abs(self.slip_rpm)
        self.clashing = self.meeting_slip_rpm > CLASH_RPM
        if not self.clashing:
            self.gear = self.side_gear
        return dog_mm


def _travel_mm(par: PlantParameters, force_n: float) -> float:
    drive = clamp((force_n - DETENT_N) / (FULL_SPEED_N - DETENT_N), 0.0, 1.0)
    return drive * par.fork_speed_mm_s * STEP_S

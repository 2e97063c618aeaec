"""How hard, and when, a fork presses its cone."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import clamp

# A cone's torque reaches the wheels, and the output springs back when it ends. So a fork pushes
# with this share of its force, unless it is in a hurry and the slip is above a share of top speed.
GENTLE_FORCE_SHARE = 0.4
HURRIED_SLIP_SHARE = 0.3
# A loose output would be flung through its backlash, and rebound as the dogs meet. So from the
# first time, when the cone touches, the force takes the second to grow.
TOUCH_S = 0.04
TAKE_UP_S = 0.05
# Speeds that met in that flight would part at the flank. So a fork waits, for up to this long,
# while the slip at the output is under `rebound_rpm`, unless it will be under this at the cone.
REBOUND_WAIT_S = 0.3
HARMLESS_RPM = 60.0
CONE_AFTER_STEPS = 8.0
# A motor's long ratio magnifies the output's springing back, so its cone eases off with this lag.
EASING_S = 0.15
# Where the slip doesn't fall by this share in this time, as in cold oil, the force grows.
PROGRESS_SHARE = 0.03
PATIENCE_S = 0.15
GROWTH_1_S = 2.0
# So it does once this share of the time-out has gone.
OVERDUE_SHARE = 0.45
# Speeds that have met and are this far apart again show a sleeve that has left the cone.
PARTED_RPM = 200.0


@dataclass(slots=True)
class Cone:
    """It stands for whichever of a shaft's cones is next."""

    hurried: bool = False
    # No drive holds the output against a flank.
    loose: bool = False
    # The shaft's last speed and its change, and how long it has waited in neutral.
    speed_rpm: float = 0.0
    change_rpm: float = 0.0
    free_s: float = 0.0
    # While it works: its slip, where that stood this long ago, and the force added since.
    slip_rpm: float = 0.0
    mark_rpm: float = 0.0
    mark_s: float = 0.0
    added_share: float = 0.0
    # The time by which the force is taken up, and whether the speeds have met on the cone.
    pressing_s: float = 0.0
    met: bool = False
    # The slip was so small that the speeds may meet in the output's flight, so that stays slow.
    brief: bool = False

    def follow(self, speed_rpm: float, waiting: bool) -> None:
        """Take in the shaft's speed, in every step."""
        self.change_rpm = 0.5 * (self.change_rpm + speed_rpm - self.speed_rpm)
        self.speed_rpm = speed_rpm
        self.free_s = min(self.free_s + STEP_S, REBOUND_WAIT_S) if waiting else 0.0

    def would_rebound(self, cal: Calibration, sig: Signals, gear: int) -> bool:
        """Say whether the fork had better wait before it goes for a gear."""
        waiting = self.loose and gear != 0 and self.free_s < REBOUND_WAIT_S
        if not waiting or cal.rebound_rpm < HARMLESS_RPM:
            return False
        ratio = abs(cal.gear_ratio[slot(gear)])
        slip_rpm = self.speed_rpm - sig.gear_rpm(cal, gear)
        coming_rpm = abs(slip_rpm + CONE_AFTER_STEPS * self.change_rpm)
        seen = self.free_s > 2.5 * STEP_S
        harmless = seen and max(abs(slip_rpm), coming_rpm) < HARMLESS_RPM * ratio
        return not harmless and min(abs(slip_rpm), coming_rpm) < cal.rebound_rpm * ratio

    def watch(
        self, cal: Calibration, sig: Signals, gear: int, phase_s: float, touching: bool
    ) -> None:
        """Follow its progress, in each step since the fork set out."""
        self.slip_rpm = abs(self.speed_rpm - sig.gear_rpm(cal, gear))
        self.mark_s += STEP_S
        self.pressing_s += STEP_S
        # While the output's speed is disputed, only the blocker knows when the speeds have met.
        seen = touching and sig.disputed_s == 0.0
        self.met = seen and (self.met or self.slip_rpm < HARMLESS_RPM)
        if phase_s == 0.0:
            self.pressing_s = 0.0
            self.added_share = 0.0
            self.brief = self.slip_rpm < cal.rebound_rpm * abs(cal.gear_ratio[slot(gear)])
        if phase_s == 0.0 or self.slip_rpm < (1.0 - PROGRESS_SHARE) * self.mark_rpm:
            self.mark_rpm = self.slip_rpm
            self.mark_s = 0.0
        elif self.mark_s > PATIENCE_S:
            self.mark_rpm = max(self.mark_rpm, self.slip_rpm)
        if self.mark_s > PATIENCE_S or phase_s > OVERDUE_SHARE * cal.sync_timeout_s:
            self.added_share += 0.0 if sig.unheard else GROWTH_1_S * STEP_S
        if not touching and phase_s > TOUCH_S + TAKE_UP_S:
            # A fork that is held up may come on at any moment, and mustn't strike the cone then.
            self.pressing_s = TOUCH_S
            self.added_share = 0.0

    def parted(self) -> bool:
        """Say whether the sleeve hangs between blocker and dogs, where nothing holds the speeds."""
        return self.met and self.slip_rpm > PARTED_RPM

    def force_n(self, cal: Calibration, gear: int) -> float:
        """The force for the fork that is going in."""
        full_n = cal.sync_force_n[slot(gear)]
        share = GENTLE_FORCE_SHARE
        if self.hurried:
            share = max(share, self.slip_rpm / (HURRIED_SLIP_SHARE * cal.max_rpm))
        if self.loose and self.brief:
            share = 0.0
        elif self.loose:
            share *= clamp((self.pressing_s - TOUCH_S) * (1.0 / TAKE_UP_S), 0.0, 1.0)
        if cal.electric == 1:
            # At full force it matches the top speed in half of its time-out.
            closing_s = 0.5 * cal.sync_timeout_s * self.slip_rpm / cal.max_rpm
            share = min(share, closing_s * (1.0 / EASING_S))
        share += self.added_share
        return clamp(share * full_n, min(cal.touch_force_n[slot(gear)], full_n), full_n)

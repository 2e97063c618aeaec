"""Turns a suspicion that comes and goes into a verdict."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S

# Suspicion fades more slowly than it grows, so that an intermittent fault is caught too.
FADE_SHARE = 0.25


@dataclass(slots=True)
class Debounce:
    """Fails after enough bad steps, and heals after an unbroken run of good ones."""

    failed: bool = False
    bad_s: float = 0.0
    good_s: float = 0.0

    def judge(self, bad: bool, proven_good: bool, fail_s: float, heal_s: float) -> None:
        """Count one step. It may be neither bad nor proof of health, as at standstill."""
        if bad:
            self.good_s = 0.0
            self.bad_s = min(self.bad_s + STEP_S, fail_s)
            self.failed = self.failed or self.bad_s >= fail_s
            return
        self.bad_s = max(self.bad_s - FADE_SHARE * STEP_S, 0.0)
        if self.failed and proven_good:
            self.good_s += STEP_S
            self.failed = self.good_s < heal_s

    def doubt(self) -> None:
        """Keep it under suspicion, which doesn't grow."""
        self.bad_s = max(self.bad_s, STEP_S)

    def doubted(self) -> bool:
        """Say whether it has failed or is under suspicion."""
        return self.failed or self.bad_s > 0.0

    def reset(self) -> None:
        """Give it a fresh chance."""
        self.failed = False
        self.bad_s = 0.0
        self.good_s = 0.0

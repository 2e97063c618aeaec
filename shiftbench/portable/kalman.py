"""A Kalman filter for a few values that hardly change, from one measurement at a time."""

from dataclasses import dataclass

from shiftbench.portable.records import array

MAX_VALUES = 7


@dataclass(slots=True)
class Kalman:
    """Its owner keeps the values. It fills in `slopes`, calls `correct`, and adds `changes`."""

    count: int = 0
    # How much the measurement would change with each value.
    slopes: list[float] = array(0.0, MAX_VALUES)
    changes: list[float] = array(0.0, MAX_VALUES)
    covariance: list[float] = array(0.0, MAX_VALUES * MAX_VALUES)
    first_variance: list[float] = array(0.0, MAX_VALUES)

    def add_value(self, spread: float) -> None:
        """Take on one more value, which may be this far off at the start."""
        i = self.count
        self.count += 1
        self.first_variance[i] = spread * spread
        self.covariance[i * MAX_VALUES + i] = spread * spread

    def correct(self, error: float, noise: float, drift_share: float) -> None:
        """Share an error out among the values. Each then regains a share of its first variance."""
        variance = noise * noise
        for i in range(self.count):
            spread = 0.0
            for j in range(self.count):
                if self.slopes[j] != 0.0:
                    spread += self.covariance[i * MAX_VALUES + j] * self.slopes[j]
            self.changes[i] = spread
            variance += spread * self.slopes[i]
        inverse = 1.0 / variance
        for i in range(self.count):
            gain = self.changes[i] * inverse
            for j in range(i, self.count):
                left = self.covariance[i * MAX_VALUES + j] - gain * self.changes[j]
                if i == j and left < self.first_variance[i]:
                    left += drift_share * self.first_variance[i]
                self.covariance[i * MAX_VALUES + j] = left
                self.covariance[j * MAX_VALUES + i] = left
            self.changes[i] = gain * error

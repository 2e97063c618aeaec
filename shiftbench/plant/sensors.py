"""Sensors and their faults. Packing a frame does the quantising."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.portable.maths import SEED_MODULUS, next_long_seed, next_seed

SENSOR_COUNT = 13
SAMPLE_S = 0.01
# The sum of three ten-bit numbers is nearly normal, with this mean and this inverse spread.
NOISE_MEAN = 1534.5
NOISE_SCALE = 1.0 / 512.0


class SensorId(IntEnum):
    """Index of each sensor that can fail."""

    ENGINE_SPEED = 0
    SHAFT1_SPEED = 1
    SHAFT2_SPEED = 2
    OUTPUT_SPEED = 3
    VEHICLE_SPEED = 4
    ACCELERATION = 5
    CLUTCH1_PRESSURE = 6
    CLUTCH2_PRESSURE = 7
    FORK1_POSITION = 8
    FORK2_POSITION = 9
    FORK3_POSITION = 10
    FORK4_POSITION = 11
    FORK5_POSITION = 12


class SensorFault(IntEnum):
    """The ways in which a sensor fails."""

    NONE = 0
    STUCK = 1
    NOISY = 2
    DRIFTING = 3
    DEAD = 4


@dataclass(slots=True)
class Sensor:
    """`amount` is the peak noise, or the drift per second, in the signal's unit."""

    fault: SensorFault = SensorFault.NONE
    amount: float = 0.0
    reading: float = 0.0
    drift: float = 0.0
    seed: int = 1
    # The noise that a healthy sensor has, rms.
    noise: float = 0.0
    noise_seed: int = 1

    def read(self, truth: float) -> float:
        """Take one sample."""
        if self.noise > 0.0:
            bits = next_long_seed(self.noise_seed)
            self.noise_seed = bits
            total = (bits & 1023) + ((bits >> 10) & 1023) + ((bits >> 20) & 1023)
            truth += self.noise * NOISE_SCALE * (float(total) - NOISE_MEAN)
        match self.fault:
            case SensorFault.NONE:
                self.drift = 0.0
                self.reading = truth
            case SensorFault.NOISY:
                self.seed = next_seed(self.seed)
                self.reading = truth + self.amount * (2.0 * self.seed / SEED_MODULUS - 1.0)
            case SensorFault.DRIFTING:
                self.drift += self.amount * SAMPLE_S
                self.reading = truth + self.drift
            case SensorFault.DEAD:
                self.reading = 0.0
            case SensorFault.STUCK:
                pass
        return self.reading

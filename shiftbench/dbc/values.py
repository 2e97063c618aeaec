"""The value tables and limits of the DBC that both models use."""

from enum import IntEnum

MAX_GEARS = 9
MAX_FORKS = 5
SHAFTS = 2
REVERSE = -1
# `TcuCodes` holds this many trouble codes, and `TcuMoreCodes` the rest.
FIRST_CODES = 26


class Lever(IntEnum):
    """Positions of the selector lever. S is D with the sport program."""

    P = 0
    R = 1
    N = 2
    D = 3
    S = 4


class Program(IntEnum):
    """Shift programs."""

    NORMAL = 0
    ECO = 1
    SPORT = 2
    MANUAL = 3


class ForkTarget(IntEnum):
    """Where a fork is pushed. HOLD leaves it in its detent."""

    HOLD = 0
    MINUS = 1
    NEUTRAL = 2
    PLUS = 3


class TorqueMode(IntEnum):
    """Who commands the engine or motor."""

    DRIVER = 0
    TORQUE = 1
    SPEED = 2

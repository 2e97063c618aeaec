"""What a scenario tells the rig: cues for the driver, conditional steps and faults."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.portable.records import array, record, records

MAX_TERMS = 4
MAX_STEPS = 48
MAX_FAULTS = 25
FOREVER = 2_000_000_000
# In a cue, this leaves an input as it is.
KEEP = -1e9
# Targets of a frame fault, beside the identifier of one message.
PLANT_FRAMES = -1
CONTROLLER_FRAMES = -2


class Cue(IntEnum):
    """The columns of a row of driver inputs. A speed hands the pedals to the driver model."""

    PEDAL_PCT = 0
    BRAKE_PCT = 1
    SPEED_KMH = 2
    ACCEL_M_S2 = 3
    GRADE_PCT = 4
    LEVER = 5
    PROGRAM = 6
    PADDLE = 7
    RAMP_S = 8
    IGNITION = 9


CUE_COUNT = 10


class Test(IntEnum):
    """How a term compares its signal. HAS and LACKS look at bits."""

    BELOW = 0
    AT_MOST = 1
    EQUAL = 2
    UNEQUAL = 3
    AT_LEAST = 4
    ABOVE = 5
    HAS = 6
    LACKS = 7


@dataclass(slots=True)
class Term:
    """One comparison of a signal with a number."""

    signal: int = 0
    test: Test = Test.EQUAL
    value: float = 0.0

    def holds(self, row: list[float]) -> bool:
        """Judge one sample row."""
        actual = row[self.signal]
        if self.test == Test.HAS or self.test == Test.LACKS:
            return ((int(actual) & int(self.value)) != 0) == (self.test == Test.HAS)
        if actual < self.value:
            return self.test == Test.BELOW or self.test == Test.AT_MOST or self.test == Test.UNEQUAL
        if actual > self.value:
            return (
                self.test == Test.ABOVE or self.test == Test.AT_LEAST or self.test == Test.UNEQUAL
            )
        return self.test == Test.EQUAL or self.test == Test.AT_MOST or self.test == Test.AT_LEAST


@dataclass(slots=True)
class Trigger:
    """Fires `delay_ticks` after the first tick, from `at_tick` on, in which all terms hold."""

    at_tick: int = 0
    delay_ticks: int = 0
    count: int = 0
    terms: list[Term] = records(Term, MAX_TERMS)

    def due_tick(self, tick: int, row: list[float]) -> int:
        """Return the tick at which to fire, or FOREVER while that isn't known."""
        if tick < self.at_tick:
            return FOREVER
        for i in range(self.count):
            if not self.terms[i].holds(row):
                return FOREVER
        return tick + self.delay_ticks


@dataclass(slots=True)
class Step:
    """A cue that waits for the step before it, and then for its trigger."""

    trigger: Trigger = record(Trigger)
    cue: list[float] = array(KEEP, CUE_COUNT)


class FaultKind(IntEnum):
    """Everything that can be made to go wrong."""

    NONE = 0
    LOST_FRAMES = 1
    LATE_FRAMES = 2
    REPEATED_FRAMES = 3
    CORRUPTED_FRAMES = 4
    SILENT_NODE = 5
    SENSOR_STUCK = 6
    SENSOR_NOISY = 7
    SENSOR_DRIFTING = 8
    SENSOR_DEAD = 9
    FORK_STUCK = 10
    FORK_JUMPS_OUT = 11
    CLUTCH_STUCK = 12
    CLUTCH_FADES = 13
    TORQUE_IGNORED = 14
    CONTROLLER_RESET = 15


@dataclass(slots=True)
class PlannedFault:
    """One fault. A new `serial` tells the rig that the slot has been cleared or used again."""

    serial: int = 0
    kind: FaultKind = FaultKind.NONE
    target: int = 0
    amount: float = 0.0
    ticks: int = FOREVER
    trigger: Trigger = record(Trigger)


@dataclass(slots=True)
class Plan:
    """The rig reads this and never changes it."""

    speed_kmh: float = 0.0
    gear: int = 0
    seed: int = 1
    first_cue: list[float] = array(KEEP, CUE_COUNT)
    step_count: int = 0
    steps: list[Step] = records(Step, MAX_STEPS)
    fault_count: int = 0
    faults: list[PlannedFault] = records(PlannedFault, MAX_FAULTS)

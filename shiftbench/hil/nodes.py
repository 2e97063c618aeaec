"""The two ends of the bus. Anything that keeps to these interfaces can stand in a session."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from shiftbench.controller.learned import Learned
from shiftbench.errors import BenchError
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Check

# One frame of the project's DBC: its identifier and its data.
Packet = tuple[int, bytes]


class ControllerNode(ABC):
    """A controller: in Python, compiled, emulated, or at the far end of a real bus."""

    # Whether `reset` works. Scenarios that reset the controller need it.
    can_reset = False
    # True at the far end of a real bus, where the plant adds no delay of its own.
    real_bus = False

    @abstractmethod
    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Hand over the plant's frames of this 10 ms tick and return the controller's answer.

        A node that keeps real time also waits here for the tick to pass.
        """

    def reset(self) -> None:
        """Start afresh, as after a loss of power: only non-volatile values survive."""
        raise BenchError("this controller can't be reset from the bench")

    def learned(self) -> Learned | None:
        """Return what the controller has learned, or None if the bench can't see it."""
        return None

    def facts(self) -> dict[str, Any]:
        """Return what the run's summary should say about this bench, such as its timing."""
        return {}

    def problem(self) -> str | None:
        """Say why the bench was too poor for the run to be judged, if it was."""
        return None

    def doubt(self, failures: Sequence[Check]) -> str | None:
        """Say why these failed checks may be the bench's doing, if they may."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release what the node holds. A session calls this once, however it ends."""


# Opens the way to the controller for one drive of a car; None stands for the simulated one.
Connect = Callable[[Car], ControllerNode | None]


class RigNode(ABC):
    """The plant with its driver, its faults and its safety checks."""

    @abstractmethod
    def tick(self, frames: Sequence[Packet], cue: Sequence[float]) -> Sequence[Packet]:
        """Take the controller's last frames and a row of `Cue` values, and advance 10 ms.

        Returns the frames that the plant sent at the start of the tick.
        """

    @abstractmethod
    def sample(self) -> Sequence[float]:
        """Return the last tick's row of `Signal` values."""

    @abstractmethod
    def heard(self) -> Sequence[Packet]:
        """Return the controller's frames as they reached the plant in the last tick."""

    @abstractmethod
    def replan(self) -> None:
        """Take up changes to the plan that the node was made with."""

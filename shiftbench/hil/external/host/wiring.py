"""Which variable of an FMU carries which signal, as plain data."""

from collections.abc import Mapping
from typing import NamedTuple


class Slot(NamedTuple):
    """A variable, or one element of an array. `starts` has a value for each element."""

    name: str
    reference: int
    type: str
    element: int
    starts: tuple[float, ...]


class Port(NamedTuple):
    """A signal's place in its frame, and its variable."""

    slot: Slot
    shift: int
    mask: int
    # The bit that makes the raw value negative, or 0; and the range of the raw value.
    sign_bit: int
    low: int
    high: int
    # The variable is the raw value times `factor`, plus `offset`.
    factor: float
    offset: float
    # Or it is looked up: by the raw value for an input, and the other way round for an output.
    table: Mapping[int, int]
    # Whether a value that is not in the table has no meaning.
    closed: bool


class Link(NamedTuple):
    """A message. `frames` is the variable for the number of its frames in a step."""

    can_id: int
    protected: bool
    cycle_ticks: int
    ports: tuple[Port, ...]
    frames: Slot | None = None
    counter: Slot | None = None
    # The bits of the signals that are constants.
    blank: int = 0


class Wiring(NamedTuple):
    """All that is needed to step an FMU: `substeps` steps of `step_s`, every `every` ticks."""

    version: int
    identifier: str
    token: str
    step_s: float
    substeps: int
    every: int
    inputs: tuple[Link, ...]
    outputs: tuple[Link, ...]
    reset: Slot | None
    parameters: Mapping[Slot, float]
    held_inputs: Mapping[Slot, float]

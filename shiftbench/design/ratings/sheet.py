"""Results and findings, and the sheet on which they are collected."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10

from shiftbench.dbc.values import REVERSE
from shiftbench.design.arrangement import numbered
from shiftbench.design.estimates import Assumption
from shiftbench.design.gearbox import Train
from shiftbench.design.parts import FINAL
from shiftbench.design.schema import Design
from shiftbench.design.stages import Drive, rated_drive

FORMAT = 2
Entry = tuple[str, float | None, str]


@dataclass(frozen=True)
class Result:
    """One calculated value. `part` and `quantity` name it; `table` is where it is shown.

    A factor's `origin` is `given`, `computed` or `default`; other results have none.
    """

    part: str
    quantity: str
    value: float
    unit: str
    table: str
    origin: str = ""


@dataclass(frozen=True)
class Finding:
    """A value on the wrong side of its limit."""

    part: str
    quantity: str
    value: float
    limit: float
    message: str


@dataclass(frozen=True)
class Ratings:
    """All results of a design. `notes` say what could not be rated, and why."""

    name: str
    results: tuple[Result, ...]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    assumed: tuple[Assumption, ...] = ()
    # In words, where a duty has been driven.
    first_to_fail: str | None = None

    def value(self, part: str, quantity: str) -> float:
        """Return one result, or raise a KeyError."""
        return {(r.part, r.quantity): r.value for r in self.results}[part, quantity]

    def as_dict(self) -> dict[str, object]:
        """Return what `shiftbench design --json` prints."""
        return {
            "format": FORMAT,
            "name": self.name,
            "results": [
                {"part": r.part, "quantity": r.quantity, "value": r.value, "unit": r.unit}
                | ({"origin": r.origin} if r.origin else {})
                for r in self.results
            ],
            "findings": [vars(finding).copy() for finding in self.findings],
            "notes": list(self.notes),
            "assumed": [vars(assumption).copy() for assumption in self.assumed],
            "first_to_fail": self.first_to_fail,
        }


class Sheet:
    """Collects results. One that is entered again keeps its place and takes the new value."""

    def __init__(self) -> None:
        self._results: dict[tuple[str, str], Result] = {}
        self._findings: list[Finding] = []
        self.notes: list[str] = []

    def add(self, table: str, part: str, *entries: Entry) -> None:
        """Enter (quantity, value, unit) for a part, leaving out values that are None."""
        for quantity, value, unit in entries:
            if value is not None:
                self._results[part, quantity] = Result(part, quantity, float(value), unit, table)

    def add_factors(
        self, table: str, part: str, *entries: tuple[str, float | None, object]
    ) -> None:
        """Enter (quantity, value, what the design gives for it), or a word in place of the last."""
        for quantity, value, given in entries:
            if value is not None:
                origin = given if isinstance(given, str) else "given" if given else "computed"
                self._results[part, quantity] = Result(part, quantity, value, "", table, origin)

    def at_least(self, part: str, quantity: str, limit: float | None, why: str) -> None:
        """Raise a finding if a result is below its limit. Either may be absent."""
        result = self._results.get((part, quantity))
        if result and limit is not None and result.value < limit:
            self.flag(part, quantity, limit, why)

    def at_most(self, part: str, quantity: str, limit: float | None, why: str) -> None:
        """Raise a finding if a result is above its limit. Either may be absent."""
        result = self._results.get((part, quantity))
        if result and limit is not None and result.value > limit:
            self.flag(part, quantity, limit, why)

    def flag(self, part: str, quantity: str, limit: float, why: str) -> None:
        """Raise a finding on a result."""
        result = self._results[part, quantity]
        value, bound = (f"{figure(x)} {result.unit}".strip() for x in (result.value, limit))
        side = "below" if result.value < limit else "above"
        message = f"{quantity} {value} is {side} {bound}: {why}"
        self._findings.append(Finding(part, quantity, result.value, float(limit), message))

    def close(self, name: str, assumed: Sequence[Assumption] = ()) -> Ratings:
        """Return what has been collected."""
        notes = tuple(dict.fromkeys(self.notes))
        return Ratings(
            name, tuple(self._results.values()), tuple(self._findings), notes, tuple(assumed)
        )


def figure(value: float) -> str:
    """Write a number to four significant digits, keeping all of its whole part."""
    if abs(value) < 5e-5:
        return "0"
    if abs(value) >= 1e7:
        return f"{value:.2e}"
    text = f"{value:,.{min(max(3 - floor(log10(abs(value))), 0), 4)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def gear_name(number: int) -> str:
    """Return the part name of a gear."""
    return "reverse" if number == REVERSE else f"gear {number}"


@dataclass(frozen=True)
class NamedTrain:
    """A train with its part names and its rated load; the final drive's is its highest."""

    name: str
    train: Train
    drive: Drive | None

    @property
    def key(self) -> str:
        """The name under which shafts place its wheels."""
        return {"final drive": FINAL, "reverse": "R"}.get(self.name, self.name[-1])

    def mesh_name(self, index: int) -> str:
        """Return the part name of a mesh."""
        return self.name if len(self.train.meshes) == 1 else f"{self.name} mesh {index + 1}"

    def wheel_name(self, index: int) -> str:
        """Return the part name of a wheel."""
        last = len(self.train.wheels) - 1
        between = "idler" if last == 2 else f"wheel {index + 1}"
        return f"{self.name} {'input' if index == 0 else 'output' if index == last else between}"


def trains(design: Design) -> list[NamedTrain]:
    """Return the gears, and then the final drive."""
    if not design.gears:
        return []
    drive, gears = rated_drive(design), numbered(design.gears)
    named = [NamedTrain(gear_name(number), gear, drive) for number, gear in gears.items()]
    if design.final_drive:
        ratios = [abs(gear.signed_ratio) for gear in gears.values() if not gear.final_ratio]
        behind = drive.after(max(ratios)) if drive and ratios else None
        named.append(NamedTrain("final drive", design.final_drive, behind))
    return named

"""Which cases a campaign has: every combination of its factors, or seeded samples of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from shiftbench.design.section import Section
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath
from shiftbench.files.toml import Document, read_toml
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.studies.campaign.factors import Factor, Spread

DEFAULT_SAMPLES = 200
# The rows stay in memory, at about 2 kB each.
MAX_CASES = 500_000
# The factor whose choices are whole faults, one of which is added to the scenario's own.
FAULT = "fault"


class PlanFile(Section):
    """The keys of a campaign's TOML file. Each entry of `vary` is checked by itself."""

    samples: int | None = Field(None, ge=1, le=MAX_CASES)
    seed: int = Field(1, ge=0)
    vary: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """Without `samples`, it is the full grid of the factors' choices."""

    factors: tuple[Factor, ...]
    samples: int | None = None
    seed: int = 1

    def __len__(self) -> int:
        return self.samples or math.prod(len(factor.choices) for factor in self.factors)

    def values(self, point: int) -> dict[str, Any]:
        """Return each factor's value at one point, counted from 0."""
        if self.samples:
            return {each.name: each.at(each.share(self.seed, point)) for each in self.factors}
        chosen = {}
        for factor in reversed(self.factors):
            point, index = divmod(point, len(factor.choices))
            chosen[factor.name] = factor.choices[index]
        return dict(reversed(chosen.items()))


def make_plan(
    car: Car,
    path: StrPath | None = None,
    factors: Sequence[Factor] = (),
    samples: int | None = None,
    seed: int | None = None,
) -> Plan:
    """Read a plan's file, if any. The other arguments add to it, and take its place."""
    names = [factor.name for factor in factors]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"--vary {twice}: given twice; keep one")
    if samples is not None and not 1 <= samples <= MAX_CASES:
        raise InputError(f"--samples {samples}: give 1 to {MAX_CASES}")
    written = PlanFile()
    if path is not None:
        document = read_toml(path)
        written = document.validate(PlanFile)
        filed = _factors(document, ("vary",), written.vary)
        factors = [*(factor for factor in filed if factor.name not in names), *factors]
    factors = factors or tolerances(car)
    samples = samples or written.samples
    if samples is None and any(factor.spread for factor in factors):
        samples = DEFAULT_SAMPLES
    if samples is None and math.prod(len(factor.choices) for factor in factors) > MAX_CASES:
        raise InputError(f"the grid has over {MAX_CASES:,} points; give --samples, or fewer steps")
    return Plan(tuple(factors), samples, written.seed if seed is None else seed)


def tolerances(car: Car) -> list[Factor]:
    """The spread that production, wear, load and weather are assumed to give any car."""
    par = car.parameters
    factors = [
        _range("plant.extra_mass_kg", 0, round(0.2 * par.mass_kg)),
        _range("plant.stiffness_nm_rad", *_around(par.stiffness_nm_rad, 0.1, 1e3, 2e5)),
        Factor("plant.cold_oil", (False, True)),
    ]
    if car.kind == "ev":
        return factors
    return [
        _range("plant.friction_scale", 0.85, 1.15),
        _range("plant.kiss_point_scale", 0.9, 1.1),
        *factors,
    ]


def settings_for(values: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """Put a point into the terms of `--set`. `fault.KEY` belongs to the point's own fault."""
    added = dict(values.get(FAULT, {}))
    settings = {}
    for name, value in values.items():
        head, _, key = name.partition(".")
        if head != FAULT or key[:1].isdecimal():
            settings[name] = value
        elif key and values.get(FAULT, True):
            added[key] = value
    number = len(scenario.spec.fault) + 1
    return settings | {f"{FAULT}.{number}.{key}": value for key, value in added.items()}


def _range(name: str, low: float, high: float) -> Factor:
    return Factor(name, spread=Spread(low=low, high=high))


def _around(value: float, share: float, least: float, most: float) -> tuple[int, int]:
    return round(max(value * (1 - share), least)), round(min(value * (1 + share), most))


def _factors(document: Document, path: tuple[str, ...], table: dict[str, Any]) -> Iterator[Factor]:
    """A name's dots may stand inside quotes, or make tables within tables."""
    for key, value in table.items():
        place = (*path, key)
        name = ".".join(place[1:]).casefold()
        if isinstance(value, dict) and {*map(str.casefold, value)} & {*Spread.model_fields}:
            spread = Document(f"{document.place(place)}: {name}", value).validate(Spread)
            yield Factor.of(name, spread)
        elif isinstance(value, dict) and value:
            yield from _factors(document, place, value)
        elif not isinstance(value, list) or not value:
            raise document.error(place, "give values in [ ], { low, high } or { mean, sigma }")
        else:
            yield Factor.of(name, value)

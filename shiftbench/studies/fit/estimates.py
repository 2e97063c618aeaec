"""Fitted values, and the robust least squares that gives them with their uncertainty."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import floor, log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from shiftbench.dbc.fields import Floats

_ROUNDS = 4
# Cauchy weights with this width lose 5 % of the precision on normal scatter.
_CAUCHY_WIDTH = 2.385
_SD_PER_MEDIAN = 1.483
Key = tuple[str, ...]


@dataclass(frozen=True)
class Value:
    """`fitted` is None where the logs can't show it. `error` is two standard deviations."""

    name: str
    unit: str
    before: float
    fitted: float | None = None
    error: float | None = None
    remark: str = ""


@dataclass
class Topic:
    """Values that are fitted together, and what they change in the design and the calibration."""

    title: str
    # The drive that would show what is missing.
    advice: str
    values: list[Value] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    design: dict[Key, Any] = field(default_factory=dict)
    calibration: dict[str, Any] = field(default_factory=dict)

    @property
    def shown(self) -> list[Value]:
        """The values that the logs showed."""
        return [value for value in self.values if value.fitted is not None]

    @property
    def is_whole(self) -> bool:
        """Whether nothing is missing."""
        return bool(self.values) and len(self.shown) == len(self.values)

    def show(self, name: str, unit: str, before: float, fitted: float, sd: float) -> float:
        """Add a fitted value, and return it rounded to what its uncertainty warrants."""
        digits = 1 - floor(log10(2 * sd))
        value = Value(
            name, unit, before, round(float(fitted), digits), round(2 * float(sd), digits)
        )
        self.values.append(value)
        return round(float(fitted), digits)

    def keep(self, name: str, unit: str, before: float, remark: str = "") -> None:
        """Add a value that stays as it was."""
        self.values.append(Value(name, unit, before, remark=remark))


def solve(
    misfit: Callable[[Floats], Floats],
    prior: ArrayLike,
    prior_sd: ArrayLike,
    stretches: Floats,
    least_scatter: float,
) -> tuple[Floats, Floats]:
    """Return the parameters that make the misfits small, and their standard deviations.

    Outliers lose their weight. Samples of one stretch share their errors, so a deviation is at
    least what the disagreement between stretches gives. One that the samples say nothing of keeps
    its `prior_sd`.
    """
    centre = np.asarray(prior, dtype=float)
    width = np.broadcast_to(np.asarray(prior_sd, dtype=float), centre.shape)
    steps, count = np.zeros(len(centre)), len(stretches)
    if not count:
        return centre, width.copy()
    weights = np.full(count, 1 / least_scatter)

    def weighted(steps: Floats) -> Floats:
        return np.concatenate([weights * misfit(centre + width * steps), steps])

    for round_ in range(_ROUNDS):
        if round_:
            left = misfit(centre + width * steps)
            scatter = max(_SD_PER_MEDIAN * float(np.median(np.abs(left))), least_scatter)
            weights = 1 / np.hypot(scatter, left / _CAUCHY_WIDTH)
        found = least_squares(weighted, steps, method="lm")
        steps = found.x
    slopes = np.asarray(found.jac)
    covariance = np.linalg.inv(slopes.T @ slopes)
    kinds, places = np.unique(stretches, return_inverse=True)
    pulls = np.zeros((len(kinds), len(centre)))
    np.add.at(pulls, places, slopes[:count] * found.fun[:count, None])
    meat = pulls.T @ pulls * len(kinds) / max(len(kinds) - 1, 1) + np.eye(len(centre))
    variances = np.maximum(np.diag(covariance), np.diag(covariance @ meat @ covariance))
    return centre + width * steps, width * np.sqrt(variances)


def solve_mean(samples: Floats, stretches: Floats, least_scatter: float) -> tuple[float, float]:
    """Return the robust mean, and its standard deviation."""
    if not len(samples):
        return np.nan, np.inf
    (mean,), (sd,) = solve(
        lambda x: samples - x[0],
        [np.median(samples)],
        1e3 * least_scatter,
        stretches,
        least_scatter,
    )
    return float(mean), float(sd)


def weighted_mean(logs: Floats, weights: Floats, least_scatter: float) -> tuple[float, float]:
    """Return the robust mean of independent logarithms, and its standard deviation."""
    each = np.arange(len(logs), dtype=float)
    (mean,), (sd,) = solve(lambda x: np.sqrt(weights) * (logs - x[0]), [0], 3, each, least_scatter)
    return float(mean), float(sd)


def hats(at: Floats, knots: ArrayLike) -> Floats:
    """Return the matrix that interpolates linearly between values at the knots."""
    points = np.asarray(knots, dtype=float)
    return np.array([np.interp(at, points, row) for row in np.eye(len(points))]).T

"""Minimises a rough, costly function over the unit cube, in a given number of trials."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, repeat
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution, minimize
from scipy.stats import qmc

from shiftbench.design.energy import Floats

# Takes one point a row, and returns a cost for each.
Costs = Callable[[Floats], Sequence[float]]
# Evolution finds the valley with this share of the trials, and local models descend it.
_EVOLUTION_SHARE = 1 / 3
_MEMBERS_PER_COORDINATE = 2
_LEAST_MEMBERS = 6
_RADII = (0.15, 0.02)


class _SpentError(Exception):
    """The trials are used up."""


def search(costs: Costs, start: Sequence[float], trials: int, seed: int) -> None:
    """Try `trials` points. It is for `costs` to keep the best."""
    tried: list[tuple[float, Floats]] = []

    def counted(points: Floats) -> Floats:
        allowed = np.clip(points[: trials - len(tried)], 0, 1)
        found = costs(allowed)
        tried.extend(zip(found, allowed, strict=True))
        if len(tried) >= trials:
            raise _SpentError
        return np.array(found)

    # The stubs of scipy know neither of vectorised costs nor of COBYQA's options.
    of_columns: Any = lambda columns: counted(columns.T)  # noqa: E731
    descend: Any = partial(minimize, method="COBYQA")
    options = {"initial_tr_radius": _RADII[0], "final_tr_radius": _RADII[1]}
    size = len(start)
    members = max(_MEMBERS_PER_COORDINATE * size, _LEAST_MEMBERS)
    cube, random = Bounds(np.zeros(size), np.ones(size)), np.random.default_rng(seed)
    with suppress(_SpentError):
        differential_evolution(
            of_columns,
            cube,
            x0=start,
            init=qmc.LatinHypercube(size, seed=random).random(members),
            maxiter=max(int(_EVOLUTION_SHARE * trials / members) - 1, 0),
            recombination=0.8,
            mutation=(0.4, 0.9),
            tol=0,
            seed=random,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        # A shift that comes a step later makes the cost jump, which stalls a descent. The next one
        # then begins a little away from the best point.
        for away in chain([0.0], repeat(_RADII[0])):
            best = min(tried, key=lambda pair: pair[0])[1]
            first = np.clip(best + random.uniform(-away, away, size), 0, 1)
            descend(lambda x: counted(x[None])[0], first, bounds=cube, options=options)

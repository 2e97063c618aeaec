"""The spread of each measure, the factor that drives it, and the worst cases."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftbench.design.energy import Floats
from shiftbench.studies.campaign.cases import STATUSES, Campaign, Row
from shiftbench.studies.campaign.measures import MEASURES

SUMMARY_FORMAT = 1
FAILING = "failing"
WORST_CASES = 3
LISTED_FAILURES = 20
_MOST_GROUPS = 10
# A factor is named as the driver only if it explains this share, and more than chance would.
_LEAST_SHARE = 0.05
_CHANCE_SIGMAS = 3.0


def summarise(campaign: Campaign, rows: Mapping[int, Row]) -> dict[str, Any]:
    """Return the content of `summary.json`. Each scenario is analysed by itself."""
    plan, ordered = campaign.plan, [rows[number] for number in sorted(rows)]
    counts = _counts(ordered)
    return {
        "format": SUMMARY_FORMAT,
        "passed": counts["passed"] == len(campaign),
        "design": campaign.car.name,
        "cases": len(campaign),
        "counts": counts,
        "seed": plan.seed if plan.samples else None,
        "factors": {factor.name: factor.describe() for factor in plan.factors},
        "scenarios": {
            name: _scenario(group, campaign) for name, group in by_scenario(ordered).items()
        },
    }


def by_scenario(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Group rows by their scenario's name."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["scenario"], []).append(row)
    return groups


def numbers(cells: Sequence[str]) -> Floats | None:
    """Read a column as numbers, an empty cell as NaN; None if it holds words."""
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def explained_share(cells: Sequence[str], values: Floats, sampled: bool = True) -> float:
    """The share of the variance that knowing one factor removes: its first-order index.

    Cases are grouped by the factor's value. Among samples the groups' means also differ by chance;
    that part is taken off, and a share within its reach counts as none. A grid has no chance.
    """
    groups = _groups(cells, _MOST_GROUPS if sampled else len(cells))
    sizes = np.bincount(groups)
    count, kinds, centred = len(values), len(sizes), values - values.mean()
    if kinds < 2 or np.ptp(values) == 0:
        return 0.0
    share = float((np.bincount(groups, centred) ** 2 / sizes).sum() / (centred**2).sum())
    if not sampled:
        return share
    # With no effect, the share follows a beta distribution of this mean and deviation.
    chance = (kinds - 1) / (count - 1)
    deviation = np.sqrt(2 * chance * (1 - chance) / (count + 1))
    if kinds == count or share < chance + _CHANCE_SIGMAS * deviation:
        return 0.0
    return (share - chance) / (1 - chance)


def _groups(cells: Sequence[str], most: int) -> NDArray[np.intp]:
    """One group for each value, or for each slice of a number that takes many values."""
    levels: Any = numbers(cells)
    if levels is None:
        levels = np.array(cells)
    elif len(set(cells)) > most:
        slices = int(np.clip(np.sqrt(len(cells)) / 2, 2, most))
        levels = np.searchsorted(np.quantile(levels, np.arange(1, slices) / slices), levels)
    return np.unique(levels, return_inverse=True)[1]


def _counts(rows: Sequence[Row]) -> dict[str, int]:
    counted = Counter(row["status"] for row in rows)
    return {status: counted[status] for status in STATUSES}


def _scenario(rows: list[Row], campaign: Campaign) -> dict[str, Any]:
    judged = [row for row in rows if row["status"] in ("passed", "failed")]
    checks = Counter(name for row in judged for name in row["failed_checks"].split("; ") if name)
    measures = {name: _measure(name, judged, campaign) for name in MEASURES}
    failing = np.array([row["status"] == "failed" for row in judged], dtype=float)
    return {
        "counts": _counts(rows),
        "failed_checks": dict(checks.most_common()),
        FAILING: _drivers(judged, failing, campaign) if failing.any() else None,
        "measures": {name: found for name, found in measures.items() if found},
        "failures": [_case(row) for row in _telling_failures(rows, checks)],
    }


def _telling_failures(rows: list[Row], checks: Counter[str]) -> list[Row]:
    """One case of each kind of failure before any second one, and the rarest kinds first."""
    seen: Counter[tuple[str, str]] = Counter()
    ranked = []
    for row in rows:
        if row["status"] != "passed":
            kind = row["status"], row["failed_checks"]
            seen[kind] += 1
            rarity = min(checks[name] for name in row["failed_checks"].split("; "))
            ranked.append(((seen[kind], rarity), row))
    return [row for _, row in sorted(ranked, key=lambda pair: pair[0])[:LISTED_FAILURES]]


def _measure(name: str, rows: list[Row], campaign: Campaign) -> dict[str, Any] | None:
    rows = [row for row in rows if row[name] and np.isfinite(float(row[name]))]
    if not rows:
        return None
    values = np.array([float(row[name]) for row in rows])
    spread = np.percentile(values, [0, 5, 50, 95, 100])
    worse = MEASURES[name].worse if np.ptp(values) else 0
    worst = np.argsort(-worse * values, kind="stable")[: WORST_CASES if worse else 0]
    names = ("min", "p5", "median", "p95", "max")
    return {
        "cases": len(rows),
        **{key: float(f"{value:.6g}") for key, value in zip(names, spread, strict=True)},
        **_drivers(rows, values, campaign),
        "worst": [_case(rows[i]) | {"value": float(values[i])} for i in worst],
    }


def _drivers(rows: list[Row], values: Floats, campaign: Campaign) -> dict[str, Any]:
    sampled = campaign.plan.samples is not None
    shares = {
        factor.name: round(explained_share([row[factor.name] for row in rows], values, sampled), 3)
        for factor in campaign.plan.factors
    }
    strongest = max(shares, key=lambda name: shares[name])
    return {"driver": strongest if shares[strongest] >= _LEAST_SHARE else None, "shares": shares}


def _case(row: Row) -> dict[str, Any]:
    told = ("status", "failed_checks", "message", "command")
    return {"case": int(row["case"]), **{key: row[key] for key in told}}

"""What a trial calibration may not do, whatever it gains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shiftbench.hil.checks.check import Check
from shiftbench.hil.checks.quality import LIMITS
from shiftbench.hil.rig.safety import Violation
from shiftbench.studies.tune.trials import Case, Outcome

# A sprint may take this much longer: about what one more gear to drop costs in a kickdown.
SLOWER_SHARE = 0.02
# These must pass even where the calibration that tuning began with fails them.
SAFETY = frozenset({"crashed", *(name.lower() for name in Violation.__members__)})
_FLOORS = {limit.name for limit in LIMITS if limit.is_floor}


@dataclass(frozen=True)
class Breach:
    """`case` is an index. `size` is 1 for a check, and the share by which a figure is missed."""

    case: int
    message: str
    size: float = 1.0


def breaches(
    cases: Sequence[Case], before: Sequence[Outcome], after: Sequence[Outcome]
) -> Iterator[Breach]:
    """Nothing may be unsafe, fail anew, hunt more, stop shifting or sprint more slowly."""
    for i, (case, old, new) in enumerate(zip(cases, before, after, strict=True)):
        failed = {check.name for check in old.checks if not check.passed} - SAFETY
        for check in new.checks:
            if not check.passed and check.name not in failed:
                yield Breach(i, f"{check.name}: {check.message}")
        if (new.values.get("reversals") or 0) > (old.values.get("reversals") or 0):
            yield Breach(i, f"hunting: {new.values['reversals']} shifts undone at a steady pedal")
        if case.scored and old.values.get("shifts") and new.values.get("shifts") == 0:
            yield Breach(i, "no shift is completed any more")
        if 0 < (hunts(case, old) or 0) < (hunts(case, new) or 0):
            yield Breach(i, f"hunting: {hunts(case, new)} downshifts, from {hunts(case, old)}")
        old_s, new_s = sprint_s(case, old), sprint_s(case, new)
        if old_s and new_s and (excess := new_s / old_s - 1 - SLOWER_SHARE) > 0:
            yield Breach(i, f"takes {new_s:g} s in place of {old_s:g} s", excess)


def quality_breaches(before: Sequence[Outcome], after: Sequence[Outcome]) -> Iterator[Breach]:
    """Each limit of shift quality must hold, or else be missed by no more than before."""
    for name in (limit.name for limit in LIMITS):
        old, new = worst_quality(name, before), worst_quality(name, after)
        if new is None:
            continue
        allowed = max(_excess(old[1]), 0.0) if old else 0.0
        if _excess(new[1]) > allowed:
            yield Breach(new[0], new[1].message, _excess(new[1]) - allowed)


def worst_quality(name: str, outcomes: Sequence[Outcome]) -> tuple[int, Check] | None:
    """Find the case that does worst against one limit."""
    found = [(i, c) for i, each in enumerate(outcomes) for c in each.quality if c.name == name]
    return max(found, key=lambda pair: _excess(pair[1]), default=None)


def sprint_s(case: Case, outcome: Outcome) -> float | None:
    """Return the time that a drive which only guards performance took to reach its speed."""
    times_s = (check.value for check in outcome.checks if check.name.startswith("reach "))
    return None if case.scored else next(times_s, None)


def hunts(case: Case, outcome: Outcome) -> int | None:
    """Return the number of downshifts, for a drive that only guards against hunting."""
    if case.scored or not case.scenario.spec.shift:
        return None
    return sum(shift.completed and not shift.upshift for shift in outcome.shifts)


def _excess(check: Check) -> float:
    assert check.value is not None
    assert check.limit
    share = check.value / check.limit - 1
    return -share if check.name in _FLOORS else share

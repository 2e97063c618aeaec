"""The limits of shift quality, and a scenario's own expectations of its shifts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shiftbench.design.derive.shift_times import (
    GENTLE_JERK_M_S3,
    GENTLE_PEDAL_PCT,
    JERK_M_S3,
    KICKDOWN_S,
    OUT_OF_GEAR_S,
    upshift_limit_s,
)
from shiftbench.hil.checks.check import Check
from shiftbench.hil.checks.shift import MEASURES, Shift
from shiftbench.hil.scenarios.conditions import parse_condition
from shiftbench.hil.scenarios.schema import ExpectShift

PRESELECTED_PCT = 95.0


@dataclass(frozen=True)
class Limit:
    """A bound on one measure of the shifts that it `applies` to. `group` is its name in files."""

    group: str
    name: str
    what: str
    measure: str
    unit: str
    bound: float
    applies: Callable[[Shift], object] = lambda shift: True
    is_floor: bool = False
    # Names the measure that holds each shift's own bound, where there is one.
    own_bound: str | None = None

    def bound_for(self, shift: Shift) -> float:
        """Return the bound that holds for a shift."""
        return float(getattr(shift, self.own_bound)) if self.own_bound else self.bound

    def breach(self, shift: Shift) -> float | None:
        """Return how far a shift is beyond the bound, or None if the limit isn't meant for it."""
        value = getattr(shift, self.measure)
        if value is None or not self.applies(shift):
            return None
        bound = self.bound_for(shift)
        return float(bound - value if self.is_floor else value - bound)


# fmt: off
LIMITS = (
    Limit("upshift_time", "upshift_time", "preselected power-on upshift", "duration_s", "s",
          upshift_limit_s(0), lambda s: s.allowed_s is not None, own_bound="allowed_s"),
    Limit("jerk", "gentle_jerk", "jerk up to half pedal", "peak_jerk_m_s3", "m/s³",
          GENTLE_JERK_M_S3, lambda s: s.pedal_pct <= GENTLE_PEDAL_PCT),
    Limit("jerk", "jerk", "jerk at any pedal", "peak_jerk_m_s3", "m/s³", JERK_M_S3),
    Limit("wheel_torque", "wheel_torque", "wheel torque in a power-on upshift",
          "wheel_torque_pct", "%", 70, is_floor=True),
    Limit("flare", "flare", "flare in an upshift", "flare_rpm", "rpm", 100),
    Limit("kickdown_time", "kickdown_time", "kickdown within one shaft", "duration_s", "s",
          KICKDOWN_S, lambda s: s.completed and not s.upshift and s.power_on and s.same_shaft),
    Limit("out_of_gear", "out_of_gear", "time out of gear", "out_of_gear_s", "s", OUT_OF_GEAR_S),
    Limit("dog_slip", "dog_slip", "slip when the dogs meet", "dog_slip_rpm", "rpm", 50),
)
# fmt: on


def judge_quality(shifts: Sequence[Shift]) -> list[tuple[str, Check]]:
    """Judge every limit that some shift falls under, and name the group of each verdict."""
    verdicts = [(limit.group, _judge(limit, shifts)) for limit in LIMITS]
    verdicts += [("hunting", _hunting(shifts)), ("preselection", _preselection(shifts))]
    return [(group, check) for group, check in verdicts if check is not None]


def breaches(shift: Shift) -> list[str]:
    """Name the measures in which a shift is beyond a limit."""
    beyond = [limit.measure for limit in LIMITS if (limit.breach(shift) or 0) > 0]
    return beyond + ["reversal"] * shift.reversal


def judge_shifts(expect: ExpectShift, shifts: Sequence[Shift]) -> Check:
    """Count the completed shifts that match, and hold each to the expectation."""
    which = parse_condition(expect.which, MEASURES) if expect.which else None
    matching = [shift for shift in shifts if which is None or which.holds(shift.as_dict())]
    name = f"shifts with {expect.which}" if which else "shifts"
    name += f": {expect.that}" if expect.that else ""
    least = expect.at_least if expect.at_least is not None else int(expect.at_most is None)
    if len(matching) < least:
        return Check(name, False, f"{len(matching)} found, at least {least} expected")
    if expect.at_most is not None and len(matching) > expect.at_most:
        extra = matching[expect.at_most]
        message = f"{len(matching)} found, at most {expect.at_most} expected: {_named(extra)}"
        return Check(name, False, message, extra.time_s)
    that = parse_condition(expect.that, MEASURES) if expect.that else None
    for shift in matching:
        if that and not that.holds(values := shift.as_dict()):
            found = ", ".join(f"{measure} = {values[measure]}" for measure in that.names)
            return Check(name, False, f"{_named(shift)} has {found}", shift.time_s)
    return Check(name, True, f"{len(matching)} found")


def _named(shift: Shift) -> str:
    return f"{shift.from_gear}→{shift.to_gear} at {shift.time_s:.2f} s"


def _judge(limit: Limit, shifts: Sequence[Shift]) -> Check | None:
    judged = [(excess, s) for s in shifts if (excess := limit.breach(s)) is not None]
    if not judged:
        return None
    worst = max(judged, key=lambda pair: pair[0])[1]
    beyond = sum(excess > 0 for excess, _ in judged)
    value = getattr(worst, limit.measure)
    bound = limit.bound_for(worst)
    named = f"their limit, here {bound:g}" if limit.own_bound else f"{bound:g}"
    message = (
        f"{limit.what}: worst {value:g} {limit.unit} in {_named(worst)}; "
        f"{beyond} of {len(judged)} {'under' if limit.is_floor else 'over'} {named}"
    )
    return Check(limit.name, beyond == 0, message, worst.time_s, value, bound)


def _hunting(shifts: Sequence[Shift]) -> Check:
    undoing = [shift for shift in shifts if shift.reversal and shift.completed]
    if not undoing:
        return Check("hunting", True, "no shift reversed within 2 s at a steady pedal", None, 0, 0)
    message = f"{len(undoing)} reversed within 2 s at a steady pedal, first {_named(undoing[0])}"
    return Check("hunting", False, message, undoing[0].time_s, len(undoing), 0)


def _preselection(shifts: Sequence[Shift]) -> Check | None:
    ready = [s.preselected for s in shifts if s.completed and s.preselected is not None]
    if not ready:
        return None
    share_pct = 100 * sum(ready) / len(ready)
    message = f"{share_pct:.1f} % of {len(ready)} shifts found their gear preselected"
    passed = share_pct >= PRESELECTED_PCT
    return Check("preselection", passed, message, None, round(share_pct, 1), PRESELECTED_PCT)

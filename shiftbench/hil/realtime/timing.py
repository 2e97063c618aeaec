"""What a real-time run says about its own timing, and whether that was good enough to judge by."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.bus.pacing import Pacer
from shiftbench.hil.bus.station import Station
from shiftbench.hil.checks.check import Check
from shiftbench.hil.rig.safety import Violation

_MAX_LOST_PCT = 1.0
# A frame this late may miss the step that it was meant for.
SLIP_S = 0.004
# A check gives the start of the shift that it judges, so a slip just after it counts as well.
_DOUBT_BEFORE_S, _DOUBT_AFTER_S = 0.2, 0.6
# A controller must stay safe, and raise no false alarm, under any jitter within the limits.
_NEVER_DOUBTED = {"trouble_codes", *(name.lower() for name in Violation.__members__)}
_MISHAPS = {
    "skipped_steps": "steps left out",
    "damaged_frames": "frames with a wrong CRC",
    "unsent": "frames not sent",
    "transmit_buffer_full": "steps with a full transmit buffer",
    "garbage_bytes": "garbage bytes",
    "cut_frames": "cut frames",
    "error_frames": "error frames",
    "adapter_refusals": "refusals by the adapter",
    "bus_offs": "times bus-off",
    "restarts": "restarts of the adapter on a dead bus",
    "disconnects": "disconnects",
    "reconnects": "reconnects",
    "foreign": "foreign frames",
    "with_our_identifiers": "frames from another node with our identifiers",
}


def timing_facts(pacer: Pacer, station: Station) -> dict[str, Any]:
    """The figures of a run, and under `text` one line that gives those that matter."""
    late = pacer.lateness
    facts: dict[str, Any] = {
        "steps": late.steps,
        "lateness_ms": {
            "p50": late.percentile_ms(50),
            "p95": late.percentile_ms(95),
            "p99": late.percentile_ms(99),
            "max": round(late.worst_s * 1000, 2),
        },
        "overruns": late.overruns,
        "skipped_steps": pacer.skipped,
        "lost_frames": station.losses.lost,
        "damaged_frames": station.losses.damaged,
        "longest_silence_ms": round(station.longest_silence_s * 1000, 1),
        **asdict(station.traffic),
        **asdict(station.transport.counters),
    }
    lateness = ", ".join(f"{name} {ms:.2f}" for name, ms in facts["lateness_ms"].items())
    counts = [f"overruns {late.overruns:,}", f"lost frames {facts['lost_frames']:,}"]
    counts += [f"{words} {facts[key]:,}" for key, words in _MISHAPS.items() if facts[key]]
    facts["text"] = f"{late.steps:,} steps; lateness in ms: {lateness}; {', '.join(counts)}"
    return facts


def timing_problem(
    settings: BenchSettings, pacer: Pacer, station: Station, worst_send_delay_s: float
) -> str | None:
    """Why the run can't be judged, if it can't."""
    late, limit_ms = pacer.lateness, settings.max_late_ms
    reasons = []
    own_ms = max(late.worst_s, worst_send_delay_s) * 1000
    if own_ms > limit_ms:
        reasons.append(f"a step of the plant was {own_ms:.0f} ms late (limit {limit_ms:g} ms)")
    overrun_pct = 100 * late.overruns / max(late.steps, 1)
    if overrun_pct > settings.max_overrun_pct:
        reasons.append(
            f"{overrun_pct:.1f}% of the steps overran (limit {settings.max_overrun_pct:g}%)"
        )
    period_ms = 1000 * station.dialect.peer_period_s
    silence_ms = 1000 * station.longest_silence_s
    if silence_ms > period_ms + limit_ms:
        reasons.append(
            f"the controller was silent for {silence_ms:.0f} ms (limit {period_ms + limit_ms:g} ms)"
        )
    lost, heard = station.losses.lost, station.traffic.from_peer
    if 100 * lost > _MAX_LOST_PCT * (lost + heard):
        reasons.append(f"{lost:,} of the controller's frames were lost (limit {_MAX_LOST_PCT:g}%)")
    if station.transport.counters.bus_offs > station.bus_offs_before:
        reasons.append("the adapter went bus-off")
    if unsent := station.transport.counters.unsent:
        reasons.append(f"{unsent:,} of the plant's frames couldn't be sent")
    if not reasons:
        return None
    return (
        f"the timing was too poor to judge: {'; '.join(reasons)}. Close other programs, check the "
        "bus with `shiftbench doctor`, and run again."
    )


def stale_doubt(failures: Sequence[Check], stale_frames: int) -> str | None:
    """Why a failed run can't be judged, if the controller came with a code from old frames."""
    times_s = [c.time_s for c in failures if c.name == "trouble_codes" and c.time_s is not None]
    if not stale_frames or min(times_s, default=_DOUBT_AFTER_S) >= _DOUBT_AFTER_S:
        return None
    return (
        f"the run can't be judged: up to {stale_frames:,} old frames waited in a driver whose "
        "queue can't be emptied, and the controller began with a trouble code. Clear it with "
        "`shiftbench diag --clear`, and run again now that the ECU is powered."
    )


def timing_doubt(failures: Sequence[Check], slips_s: Sequence[float]) -> str | None:
    """Why a failed run can't be judged, if frames were late at every one of its failures."""

    def coincides(check: Check) -> bool:
        if check.time_s is None or check.name in _NEVER_DOUBTED:
            return False
        first_s, last_s = check.time_s - _DOUBT_BEFORE_S, check.time_s + _DOUBT_AFTER_S
        return any(first_s <= slip_s <= last_s for slip_s in slips_s)

    if not failures or not all(map(coincides, failures)):
        return None
    named = "; ".join(f"{check.name} ({check.message})" for check in failures)
    return (
        f"the timing was too poor to judge: frames were late just where a check failed: {named}. "
        "Close other programs and run again; if it fails there each time, suspect the controller."
    )

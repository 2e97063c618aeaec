"""The faults that a scenario may name: what each can be aimed at, and how strong it is."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

from shiftbench.dbc import messages
from shiftbench.dbc.values import MAX_FORKS, MAX_GEARS, REVERSE, SHAFTS
from shiftbench.files.text import did_you_mean
from shiftbench.hil.rig.plan import CONTROLLER_FRAMES, PLANT_FRAMES
from shiftbench.hil.rig.wire import MAX_DELAY_S
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.sensors import SensorId

FaultName = Literal[
    "lost_frames",
    "late_frames",
    "repeated_frames",
    "corrupted_frames",
    "silent_node",
    "sensor_stuck",
    "sensor_noisy",
    "sensor_drifting",
    "sensor_dead",
    "fork_stuck",
    "fork_jumps_out",
    "clutch_stuck",
    "clutch_fades",
    "torque_ignored",
    "controller_reset",
]

RESET_S = 0.1
_NODES = {"plant": PLANT_FRAMES, "controller": CONTROLLER_FRAMES}
_GEARS = {f"gear{n}": n for n in range(1, MAX_GEARS + 1)} | {"reverse": REVERSE}
# A fork, and its sensor, may be named by one of its gears.
_BY_GEAR = _GEARS | {f"{name}_position": gear for name, gear in _GEARS.items()}
_DCT_ONLY = re.compile(r"clutch\d.*|shaft2_speed")
# Peak noise, and drift in a second, in the unit of each kind of sensor.
_SENSOR_ERRORS = {
    "vehicle_speed": 10.0,
    "speed": 300.0,
    "acceleration": 2.0,
    "pressure": 2.0,
    "position": 2.0,
}


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    meaning: str


_AMOUNTS = {
    "late_frames": _Range(0.01, MAX_DELAY_S, "the delay in seconds"),
    "sensor_noisy": _Range(0, 30_000, "the peak noise"),
    "sensor_drifting": _Range(-30_000, 30_000, "the drift in a second"),
    "clutch_fades": _Range(0, 1, "the share of friction that is left"),
}


def check_fault(kind: str, target: str | None, amount: float | None) -> None:
    """Raise a ValueError unless the target and the amount suit the kind."""
    known = list(_targets(kind))
    if not known and target is not None:
        raise ValueError(f"{kind} has no target; remove it")
    if known and target is None:
        raise ValueError(f"{kind} needs a target, one of {', '.join(known)}")
    if target is not None and _spelt(kind, target) is None:
        hint = did_you_mean(target, known) or f"; give one of {', '.join(known)}"
        raise ValueError(f"'{target}' is not a target of {kind}{hint}")
    allowed = _AMOUNTS.get(kind)
    if amount is not None and allowed is None:
        raise ValueError(f"{kind} has no amount; remove it")
    if amount is not None and allowed and not allowed.low <= amount <= allowed.high:
        raise ValueError(f"amount is {allowed.meaning}, from {allowed.low} to {allowed.high}")


def targets(kind: str, par: PlantParameters) -> list[str]:
    """List what a kind of fault can be aimed at in this car, each part once."""
    return [
        name
        for name in _targets(kind)
        if name not in _BY_GEAR and target_number(kind, name, par) is not None
    ]


def is_possible(kind: str, par: PlantParameters) -> bool:
    """Say whether this car has a part that can fail in this way."""
    return not _targets(kind) or bool(targets(kind, par))


def target_number(kind: str, target: str | None, par: PlantParameters) -> int | None:
    """Return the rig's number for a target, or None if this car has no such part."""
    name = _spelt(kind, target or "")
    if name is None:
        return 0
    if name in _BY_GEAR:
        sides = enumerate(zip(par.minus_gear, par.plus_gear, strict=True))
        first = 0 if name in _GEARS else SensorId.FORK1_POSITION
        return next((first + f for f, gears in sides if _BY_GEAR[name] in gears), None)
    fork = re.match(r"fork(\d)", name)
    if (fork and int(fork[1]) > par.fork_count) or (par.electric and _DCT_ONLY.fullmatch(name)):
        return None
    return _targets(kind)[name]


def default_amount(kind: str, target: str | None) -> float:
    """Return the amount of a fault that doesn't give one."""
    if kind.startswith("sensor_") and kind in _AMOUNTS:
        name = _spelt(kind, target or "") or ""
        return next(size for ending, size in _SENSOR_ERRORS.items() if name.endswith(ending))
    return {"late_frames": 0.03, "clutch_fades": 0.5}.get(kind, 0.0)


@lru_cache(maxsize=1024)
def _spelt(kind: str, target: str) -> str | None:
    """Find a target whatever its case and underscores: `shaft_speeds` is `ShaftSpeeds`."""
    folded = re.sub(r"[ _]", "", target).casefold()
    return next((n for n in _targets(kind) if n.replace("_", "").casefold() == folded), None)


@cache
def _targets(kind: str) -> dict[str, int]:
    if kind.endswith("_frames"):
        identifiers = {k[:-3]: v for k, v in vars(messages).items() if k.endswith("_ID")}
        return {k.title().replace("_", ""): v for k, v in identifiers.items()} | _NODES
    if kind == "silent_node":
        return _NODES
    if kind.startswith("sensor_"):
        by_gear = {name: gear for name, gear in _BY_GEAR.items() if name not in _GEARS}
        return {sensor.name.lower(): int(sensor) for sensor in SensorId} | by_gear
    if kind.startswith("fork_"):
        return {f"fork{f + 1}": f for f in range(MAX_FORKS)} | _GEARS
    if kind.startswith("clutch_"):
        return {f"clutch{s + 1}": s for s in range(SHAFTS)}
    return {}

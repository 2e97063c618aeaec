"""Each gear's ratio, from engine speed over road speed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.errors import InputError
from shiftbench.hil.car import Car
from shiftbench.hil.rig.signals import TICK_S, TICKS_PER_S
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S
from shiftbench.studies.fit.drives import Drive, picked, windows
from shiftbench.studies.fit.estimates import Topic, solve
from shiftbench.studies.fit.motion import PEAK_SLIP, grip_m_s2
from shiftbench.studies.recordings.raster import Columns
from shiftbench.studies.recordings.speeds import Ratios, road_speed

_WINDOW_TICKS = 20
_FEWEST_WINDOWS = 3
_LARGEST_SD = 0.01
# A tyre's rolling radius changes by about this much with speed and warmth.
_TYRE_SD = 0.001
_TYRE_SHARE = 0.04
_LEAST_SCATTER = 0.001
_TEETH_SHARE = 0.005
_LOGS_AGREE_SHARE = 0.12
_ODD_FACTOR = 1.3
_IN_NEUTRAL_S = 3.0
_ABOVE_IDLE = 1.25
_LEAST_KMH = 5.0
_ROUNDING_SD_KMH = 0.3
_TIMING_ROUNDS = 4
_LATE_SD_S = 0.2
# The last of a clutch's slip is too small to be told from lock, and takes about this long.
_SETTLING_S = 0.2


def rpm_per_kmh(car: Car, gear: int) -> float:
    """Return the engine's speed for each km/h in a gear."""
    par = car.parameters
    return car.ratios[gear] * par.final_ratio * RPM_PER_RAD_S / (KMH_PER_M_S * par.wheel_radius_m)


def lock_drives(drives: Sequence[Drive], car: Car) -> None:
    """Find the locked rows of each drive by its own ratios, and refuse gears that can't be."""
    seen: dict[int, tuple[float, str]] = {}
    for drive in drives:
        rows = drive.rows
        moving = rows["VehicleSpeed"] > _LEAST_KMH
        running = moving & (rows["EngineSpeed"] > _ABOVE_IDLE * car.parameters.idle_rpm)
        pulling = running & (rows["Gear"] == 0) & (rows["Pedal"] > 10)
        if np.count_nonzero(pulling) > max(_IN_NEUTRAL_S * TICKS_PER_S, 0.01 * len(moving)) and (
            np.diff(rows["VehicleSpeed"], prepend=np.nan)[pulling].sum() > 2 * _LEAST_KMH
        ):
            raise InputError(
                f"{drive.name}: the car gains speed in gear 0, which is neutral here; "
                "if its gears count from 0, give Gear `offset = 1` in the mapping"
            )
        found = _lock(drive, running, car)
        # A late speed hides the very rows that show it best, so it is found in steps.
        for _ in range(_TIMING_ROUNDS):
            if not (late_s := _lateness_s(drive, car)):
                break
            drive.advance_speed(late_s)
            found = _lock(drive, running, car)
        for gear in found:
            held = moving & (drive.locked == gear)
            if np.count_nonzero(held) < TICKS_PER_S:
                continue
            ratio = float(np.median(rows["EngineSpeed"][held] / rows["VehicleSpeed"][held]))
            if gear not in car.ratios:
                raise InputError(
                    f"{drive.name} is driven in gear {gear}, which {car.name} lacks; "
                    f"add [gears.{gear}] with a rough ratio, or give Gear `values` in the mapping"
                )
            value, name = seen.setdefault(gear, (ratio, drive.name))
            if abs(ratio / value - 1) > _LOGS_AGREE_SHARE and gear > 1:
                raise InputError(
                    f"gear {gear} has {value:.1f} rpm for each km/h in {name}, but "
                    f"{ratio:.1f} in {drive.name}; are they of one car, with the same units "
                    "and gear numbers? Each log may have a --mapping of its own"
                )
        drive.locked[drive.locked > max(car.ratios)] = 0


def _lock(drive: Drive, running: np.typing.NDArray[np.bool_], car: Car) -> list[int]:
    """Lock a drive by its own ratios, and return the gears that have one."""
    rows, ratios = drive.rows, Ratios()
    ratios.add(np.where(running, rows["Gear"], 0), rows["EngineSpeed"], road_speed(rows))
    found = {gear: ratio.value for gear, ratio in ratios.known().items()}
    drive.lock(found, max(_ABOVE_IDLE * car.parameters.idle_rpm, 100.0))
    return list(found)


def _lateness_s(drive: Drive, car: Car) -> float:
    """Return how late `VehicleSpeed` is, or 0 if the locked rows don't clearly show it.

    Loggers ask for one value after another, and road speed is often filtered. In first gear, where
    the speed doubles in a second or two, 0.05 s makes the ratio read 3 % high.
    """
    seen = _settled([drive])
    gears = np.unique(seen["gear"])
    member = seen["gear"][:, None] == gears
    ratios = [np.median((seen["EngineSpeed"] / seen["VehicleSpeed"])[each]) for each in member.T]
    values, sds = _over_road(seen, "EngineSpeed", member, np.log(ratios), car)
    return float(values[-1]) if ratios and abs(values[-1]) > 2 * sds[-1] else 0.0


def _settled(drives: Sequence[Drive]) -> Columns:
    every = windows(drives, _WINDOW_TICKS)
    return picked(every, (every["locked_s"] >= _SETTLING_S) & (every["VehicleSpeed"] > _LEAST_KMH))


def fit_ratios(drives: Sequence[Drive], car: Car) -> Topic:
    """Road speed shows only the product of gear, final drive and tyre. `OutputSpeed` splits it."""
    topic = Topic("Ratios", "Hold each missing gear for 5 s at light pedal, well above idle.")
    seen = _settled(drives)
    gears = [gear for gear in car.ratios if gear > 0]
    member = (seen["gear"][:, None] == gears).astype(float)
    before = np.log([rpm_per_kmh(car, gear) for gear in gears])
    logs, sds = (
        each[: len(gears)] for each in _over_road(seen, "EngineSpeed", member, before, car)
    )
    moved = logs - before
    if has_axle := _fit_axle(topic, seen, car):
        off = np.log(
            seen["EngineSpeed"] / seen["OutputSpeed"] / (member @ [car.ratios[g] for g in gears])
        )
        moved, sds = solve(
            lambda x: off - member @ x, np.zeros(len(gears)), 1, seen["stretch"], _LEAST_SCATTER
        )
    else:
        sds = np.hypot(sds, [_rounding_sd(picked(seen, seen["gear"] == gear)) for gear in gears])
    shown = (member.sum(axis=0) >= _FEWEST_WINDOWS) & (sds <= _LARGEST_SD)
    factors = {gear: float(np.exp(moved[i])) for i, gear in enumerate(gears) if shown[i]}
    in_order = np.all(np.diff([car.ratios[g] * factors.get(g, 1) for g in gears]) < 0)
    sds = np.hypot(sds, _LEAST_SCATTER / 2 if has_axle else _TYRE_SD)
    for gear, sd in zip(gears, sds.tolist(), strict=True):
        _set_gear(topic, car, gear, factors, sd, bool(in_order))
    if factors and not has_axle:
        topic.notes.append(
            "The logs show rpm for each km/h. The final drive and the tyre's radius stay, so "
            "an error in them, or in the logged speed, is in these ratios."
        )
    if late := [drive for drive in drives if abs(drive.speed_late_s) >= TICK_S]:
        listed = ", ".join(f"{d.speed_late_s:.2f} s in {Path(d.name).name}" for d in late)
        topic.notes.append(f"VehicleSpeed lags EngineSpeed, and was moved by that: {listed}.")
    if factors and np.abs(logs - before)[shown].min() > np.log(_ODD_FACTOR):
        topic.warnings.append("Every ratio is far from the design's: check the units and Gear.")
    return topic


def _rounding_sd(seen: Columns) -> float:
    """Return what a speed in whole km/h leaves open. Windows at one speed share their error."""
    speeds_kmh = np.unique(np.rint(seen["VehicleSpeed"]))
    if not len(speeds_kmh) or not seen["coarse"].all():
        return 0.0
    return float(_ROUNDING_SD_KMH / np.linalg.norm(speeds_kmh))


def _over_road(
    seen: Columns, signal: str, member: Floats, before: Floats, car: Car
) -> tuple[Floats, Floats]:
    """Fit the logarithms of a speed over road speed as they are at no load.

    After them come two terms of the tyres' slip, and then the lateness of each log's road speed.
    """
    par = car.parameters
    per_m = seen["EngineSpeed"] / seen["VehicleSpeed"] * KMH_PER_M_S / RPM_PER_RAD_S
    # The slope over one window is mostly noise, so the torque stands in for it where it can.
    pull_m_s2 = seen["EngineTorque"] * per_m / (par.mass_kg + par.engine_inertia_kg_m2 * per_m**2)
    used = np.where(np.isnan(pull_m_s2), seen["accel_m_s2"], pull_m_s2) / grip_m_s2(par)
    used = used.clip(-1, 1)
    # A tyre's slip rises with its force, and ever faster towards its grip. A speed from the
    # driven wheels shows none of it, so how much there is must be fitted too.
    of_log = seen["drive"][:, None] == np.unique(seen["drive"])
    late = of_log * (seen["rise_rpm_s"] / seen["EngineSpeed"])[:, None]
    terms = np.c_[member, used / 2, used**3 / 2, late]
    trust = 1 / np.hypot(1, used / 0.4)
    measured = np.log(seen[signal] / seen["VehicleSpeed"])
    return solve(
        lambda x: (measured - terms @ x) * trust,
        [*before, PEAK_SLIP / 2, 0] + [0] * late.shape[1],
        [1.0] * len(before) + [PEAK_SLIP / 2] * 2 + [_LATE_SD_S] * late.shape[1],
        seen["stretch"],
        _LEAST_SCATTER,
    )


def _fit_axle(topic: Topic, seen: Columns, car: Car) -> bool:
    """Put a small change of output speed over road speed down to the tyre, a large to the axle."""
    par, design = car.parameters, car.design
    if len(seen["gear"]) < _FEWEST_WINDOWS or not (seen["OutputSpeed"] > 0).all():
        return False
    before = np.log([rpm_per_kmh(car, 1) / car.ratios[1]])
    logs, sds = _over_road(seen, "OutputSpeed", np.ones((len(seen["gear"]), 1)), before, car)
    factor, sd = float(np.exp(logs[0] - before[0])), float(np.hypot(sds[0], _TYRE_SD))
    one_final = design.final_drive and not any(g.final_ratio for g in design.gears.values())
    if abs(factor - 1) <= _TYRE_SHARE:
        radius_m = par.wheel_radius_m / factor
        topic.design["vehicle", "wheel_radius_m"] = topic.show(
            "rolling radius", "m", par.wheel_radius_m, radius_m, sd * radius_m
        )
    elif one_final and 1 / _ODD_FACTOR < factor < _ODD_FACTOR:
        ratio = par.final_ratio * factor
        topic.design["final_drive", "teeth"] = None
        topic.design["final_drive", "ratio"] = topic.show(
            "final drive", "", par.final_ratio, ratio, sd * ratio
        )
        topic.notes.append("The tyre's radius stays, so an error in it is in the final drive.")
    else:
        return False
    return True


def _set_gear(
    topic: Topic, car: Car, gear: int, factors: dict[int, float], sd: float, in_order: bool
) -> None:
    place, section = ("gears", str(gear)), car.design.gears[str(gear)]
    name, before = f"gear {gear}", abs(section.signed_ratio)
    if gear in factors:
        ratio = topic.show(name, "", before, before * factors[gear], before * sd)
        # Teeth are exact, and the ratings need them: they stay unless the logs contradict them.
        if not section.teeth or abs(factors[gear] - 1) > max(3 * sd, _TEETH_SHARE):
            topic.design |= {(*place, "teeth"): None, (*place, "ratio"): ratio}
    elif in_order:
        topic.keep(name, "", before)
    else:
        shown = sorted(factors)
        ratio = round(before * float(np.interp(gear, shown, [factors[g] for g in shown])), 3)
        topic.keep(name, "", before, f"moved to {ratio:g}, to stay in order with the others")
        topic.design |= {(*place, "teeth"): None, (*place, "ratio"): ratio}

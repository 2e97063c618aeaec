"""Fits one topic after another, each on the twin that the earlier ones have made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shiftbench.calibration.validation import validate
from shiftbench.design.derive.powertrain import as_stored
from shiftbench.design.load import parse_design
from shiftbench.errors import InputError
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.studies.fit.drives import Drive, hold_some
from shiftbench.studies.fit.edits import design_text
from shiftbench.studies.fit.estimates import Key, Topic, Value
from shiftbench.studies.fit.lines import fit_lines
from shiftbench.studies.fit.motion import fit_motion, raise_grip
from shiftbench.studies.fit.phases import fit_phases
from shiftbench.studies.fit.ratios import fit_ratios, lock_drives
from shiftbench.studies.fit.response import fit_air_lag
from shiftbench.studies.fit.ringing import fit_driveline
from shiftbench.studies.fit.torque import fit_pedal_map, fit_torque, other_tunes

NEEDED = ("Gear", "EngineSpeed", "VehicleSpeed")


@dataclass
class Twin:
    """`car` is what the text of its design file and its calibration give."""

    rough: Car
    car: Car
    drives: Sequence[Drive]
    topics: list[Topic] = field(default_factory=list)
    text: str = ""
    _design: dict[Key, Any] = field(default_factory=dict)
    _calibration: dict[str, Any] = field(default_factory=dict)

    def take(self, topic: Topic) -> Topic:
        """Apply a topic's changes, or none of them if they would make no valid car."""
        design, items = self._design | topic.design, self._calibration | topic.calibration
        text = design_text(self.rough.design, design)
        try:
            car = load_car(parse_design(text, "design.toml")) if topic.design else self.car
            car = replace(car, calibration=as_stored(replace(car.calibration, **items)))
            validate(car.calibration, "calibration.json")
        except InputError as error:
            found = ", ".join(f"{v.name} {v.fitted:g} {v.unit}".strip() for v in topic.shown)
            topic.values = [Value(value.name, value.unit, value.before) for value in topic.values]
            topic.notes = []
            topic.warnings.append(f"The logs gave {found}. That makes no valid car: {error}")
        else:
            self.car, self.text, self._design, self._calibration = car, text, design, items
        self.topics.append(topic)
        return topic


def fit(rough: Car, fitted: Sequence[Drive], judged: Sequence[Drive], engine: str) -> Twin:
    """Without logs to judge on, some shifts of the others are left out for that."""
    drives = [*fitted, *judged]
    for drive in drives:
        if lacking := [name for name in NEEDED if not drive.has(name)]:
            raise InputError(
                f"{drive.name}: has no {', '.join(lacking)}, without which nothing can be "
                f"fitted; bind {', '.join(NEEDED)} in the --mapping"
            )
    lock_drives(drives, rough)
    for drive in judged:
        drive.free[:], drive.held = False, list(drive.shifts)
    if not judged:
        hold_some(fitted)
    twin = Twin(rough, rough, drives)
    ratios = twin.take(fit_ratios(drives, rough))
    if not ratios.shown:
        raise InputError(_nothing(fitted, ratios))
    _check_pedal_and_torque(fitted)
    twin.take(fit_motion(fitted, twin.car))
    torque = twin.take(fit_torque(fitted, twin.car))
    has_curve = any(value.name.startswith(("full", "torque", "power")) for value in torque.shown)
    if has_curve:
        torque.warnings += other_tunes(drives, twin.car)
    twin.take(fit_pedal_map(fitted, twin.car, has_curve))
    if (grip := raise_grip(fitted, twin.car)).values:
        twin.take(grip)
    if rough.kind == "dct":
        twin.take(fit_air_lag(fitted, twin.car, engine))
    twin.take(fit_driveline(fitted, twin.car))
    twin.take(fit_lines(fitted, twin.car))
    if rough.kind == "dct":
        twin.take(fit_phases(fitted, twin.car, engine))
    return twin


def _check_pedal_and_torque(drives: Sequence[Drive]) -> None:
    """Refuse a wrong column or unit, which would give values that only look fitted."""
    for drive in drives:
        pedal_pct, torque_nm, speed_kmh = (
            drive.rows[name][drive.locked > 0] for name in ("Pedal", "EngineTorque", "VehicleSpeed")
        )
        if len(pedal_pct) and 0 < pedal_pct.max() <= 1 and speed_kmh.max() > speed_kmh[0] + 30:
            raise InputError(
                f"{drive.name}: Pedal never exceeds 1 %; if it counts from 0 to 1, give it "
                "`factor = 100` in the mapping"
            )
        pressed, lifted = torque_nm[pedal_pct > 40], torque_nm[pedal_pct < 10]
        if min(len(pressed), len(lifted)) > 2 * TICKS_PER_S and np.median(pressed) <= np.quantile(
            lifted, 0.9
        ):
            raise InputError(
                f"{drive.name}: EngineTorque doesn't rise with Pedal; check the column and the "
                "sign of both in the mapping, or leave one out"
            )


def _nothing(drives: Sequence[Drive], ratios: Topic) -> str:
    top_kmh = max(float(np.nanmax(drive.rows["VehicleSpeed"])) for drive in drives)
    why = "engine and road speed never keep one ratio while a gear is shown"
    if any(np.count_nonzero(drive.locked) >= TICKS_PER_S for drive in drives):
        why = "the gears are held too briefly, or only while the tyres slip, to show a ratio"
    if top_kmh < 10:
        why = f"the car never goes faster than {top_kmh:.0f} km/h"
    return (
        f"{', '.join(drive.name for drive in drives)}: nothing can be fitted, and nothing was "
        f"written: {' '.join(ratios.warnings) or why}. Log a drive that holds each gear for 5 s "
        "at light pedal, with one pull at full pedal, and check the mapping with "
        "`shiftbench analyze`"
    )

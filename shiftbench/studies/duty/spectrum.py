"""Gathers from a drive the time that each gear spends at each torque and speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from shiftbench.design.arrangement import gear_key
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.plant.fork import CONE_SHARE
from shiftbench.portable.maths import RPM_PER_RAD_S

Floats = NDArray[np.float64]
# In place of a gear: the output shaft, ahead of the final drive.
OUTPUT = 0
_TORQUE_BINS, _SPEED_BINS = 64, 8
_STANDING_RPM = 1.0
_RATIO_TOLERANCE = 0.02


@dataclass(frozen=True)
class Level:
    """Turns of a train's input at one load. A negative torque loads the coast flanks."""

    torque_nm: float
    speed_rpm: float
    turns: float


@dataclass
class Spectrum:
    """Sums over a drive, so that drives can be weighted and added."""

    distance_km: float = 0.0
    hours: float = 0.0
    # By gear, torque bin and speed bin: minutes, turns, and turns times torque.
    bins: dict[tuple[int, int, int], Floats] = field(default_factory=dict)
    # By ("clutch", shaft), ("cone", gear) and ("engagements", gear); work is in J.
    totals: dict[tuple[str, int], float] = field(default_factory=dict)

    def add(self, other: "Spectrum", times: float) -> None:
        """Add another drive so many times."""
        self.distance_km += times * other.distance_km
        self.hours += times * other.hours
        for key, sums in other.bins.items():
            self.bins[key] = self.bins.get(key, 0) + times * sums
        for name, amount in other.totals.items():
            self.totals[name] = self.totals.get(name, 0) + times * amount

    def levels(self, gear: int) -> list[Level]:
        """Return a gear's bins, each at its own mean torque and speed."""
        sums = (each.tolist() for key, each in self.bins.items() if key[0] == gear)
        return [Level(work / turns, turns / minutes, turns) for minutes, turns, work in sums]


class Gatherer:
    """Takes the signals of a run, piece by piece. `source` names it in errors."""

    def __init__(self, design: Design, source: str) -> None:
        self.spectrum = Spectrum()
        self._car, self._source = Powertrain.of(design), source
        self._electric = bool(design.motor)
        self._on_final = [
            n for n in self._car.layout.gears if not design.gears[gear_key(n)].final_ratio
        ]
        self._last: dict[str, Floats] = {}
        # The gear, the speed and the driving torque of each input shaft.
        self._shafts = [
            (gear, f"shaft{n}_speed_rpm", f"clutch{n}_torque_nm")
            for n, gear in ((1, "odd_gear"), (2, "even_gear"))
        ]
        if self._electric:
            self._shafts = [("gear", "input_speed_rpm", "input_torque_nm")]

    @property
    def signals(self) -> list[str]:
        """The names of the signals that it needs."""
        forks = [f"fork{f + 1}_position_mm" for f in range(len(self._car.layout.forks))]
        shafts = [name for names in self._shafts for name in names]
        return list(
            dict.fromkeys(["speed_kmh", "input_speed_rpm", "output_speed_rpm", *shafts, *forks])
        )

    def take(self, piece: Mapping[str, Floats]) -> None:
        """Add the next samples."""
        # Each array begins with the sample before, for the differences.
        now = {n: np.r_[self._last.get(n, piece[n][:1]), piece[n]] for n in self.signals}
        self._last = {name: values[-1:] for name, values in now.items()}
        spectrum, output_rpm = self.spectrum, now["output_speed_rpm"][1:]
        spectrum.hours += len(output_rpm) * TICK_S / 3600
        spectrum.distance_km += float(np.abs(now["speed_kmh"][1:]).sum()) * TICK_S / 3600
        output_nm = np.zeros_like(output_rpm)
        for shaft, (engaged, shaft_rpm, driving_nm) in enumerate(
            [now[name] for name in names] for names in self._shafts
        ):
            inertia_kg_m2 = self._car.shaft_inertia_kg_m2(shaft)
            if self._electric:
                inertia_kg_m2 += self._car.source.inertia_kg_m2
            else:
                slip_rad_s = (now["input_speed_rpm"] - shaft_rpm)[1:] / RPM_PER_RAD_S
                self._count("clutch", shaft, np.abs(driving_nm[1:] * slip_rad_s).sum() * TICK_S)
            gears = {n: gear for n, gear in self._car.layout.gears.items() if gear.shaft == shaft}
            if strangers := set(np.unique(engaged).tolist()) - {0, *gears}:
                raise self._other_gearbox(f"it has no gear {min(strangers):g} on that shaft")
            for number, gear in gears.items():
                geared_rpm, held = gear.ratio * now["output_speed_rpm"], engaged[1:] == number
                self._check_ratio(number, shaft_rpm[1:][held], geared_rpm[1:][held])
                # What speeds up the shaft, or a motor's rotor, never reaches the teeth.
                pace_nm = inertia_kg_m2 * np.diff(geared_rpm) / RPM_PER_RAD_S / TICK_S
                torque_nm = (driving_nm[1:] - pace_nm) * held
                self._bin(number, torque_nm[held], geared_rpm[1:][held], 1.0)
                output_nm += gear.ratio * torque_nm * (number in self._on_final)

                depth_mm = gear.side * now[f"fork{gear.fork + 1}_position_mm"][1:]
                rubbing = (engaged[:-1] == 0) & (
                    depth_mm > 0.95 * CONE_SHARE * self._car.forks.stroke_mm
                )
                slip = (shaft_rpm - geared_rpm) / RPM_PER_RAD_S
                work_j = driving_nm[1:] * slip[1:] * TICK_S - inertia_kg_m2 * np.diff(slip**2) / 2
                self._count("cone", number, np.maximum(work_j[rubbing], 0).sum())
                self._count("engagements", number, (held & (engaged[:-1] != number)).sum())
        loaded = output_nm != 0
        self._bin(OUTPUT, output_nm[loaded], output_rpm[loaded], self._car.layout.gears[1].ratio)

    def _count(self, what: str, which: int, amount: float) -> None:
        totals = self.spectrum.totals
        totals[what, which] = totals.get((what, which), 0.0) + float(amount)

    def _bin(self, gear: int, torque_nm: Floats, speed_rpm: Floats, ratio: float) -> None:
        turning = np.abs(speed_rpm) > _STANDING_RPM
        torque_nm, speed_rpm = torque_nm[turning], np.abs(speed_rpm[turning])
        places = np.floor(
            [
                _TORQUE_BINS * torque_nm / (ratio * self._car.peak_nm),
                _SPEED_BINS * speed_rpm / self._car.source.max_rpm,
            ]
        )
        # As complex numbers, the pairs sort in one pass.
        found, which = np.unique(places[0] + 1j * places[1], return_inverse=True)
        minutes = np.full_like(speed_rpm, TICK_S / 60)
        amounts = (minutes, minutes * speed_rpm, minutes * speed_rpm * torque_nm)
        sums = np.array([np.bincount(which, each, len(found)) for each in amounts]).T
        for place, each in zip(found, sums, strict=True):
            key = gear, int(place.real), int(place.imag)
            self.spectrum.bins[key] = self.spectrum.bins.get(key, 0) + each

    def _check_ratio(self, gear: int, shaft_rpm: Floats, geared_rpm: Floats) -> None:
        fast = np.abs(geared_rpm) > 100 * _STANDING_RPM
        if fast.any() and abs(np.median(shaft_rpm[fast] / geared_rpm[fast]) - 1) > _RATIO_TOLERANCE:
            raise self._other_gearbox(f"its gear {gear_key(gear)} has another ratio")

    def _other_gearbox(self, why: str) -> InputError:
        return InputError(f"{self._source}: not a run of this design: {why}; drive it again")

"""Judges how well the car followed a speed trace."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shiftbench.hil.ability import Ability
from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.check import Check
from shiftbench.hil.rig.signals import TICKS_PER_S, Signal
from shiftbench.hil.scenarios.schema import MAX_SPEED_KMH
from shiftbench.hil.scenarios.trace import Column
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S

SPEED_TOLERANCE_KMH = 2.0
TIME_TOLERANCE_S = 1
IN_BAND_PCT = 99.0
DISTANCE_TOLERANCE_PCT = 0.5
# A trace of a few hundred metres is held to this, which its share would make stricter than speed.
DISTANCE_TOLERANCE_M = 10.0
_LOOKS_PER_S = 10
_STRIDE = TICKS_PER_S // _LOOKS_PER_S
# Shifts and the engine's lag leave a car about this share of its full load, on average.
_USABLE_LOAD = 0.85
# A driver who has fallen behind makes up this share of it in a second, if the car can.
_CATCH_UP_1_S = 0.5


class Shortfall:
    """How far the car would fall behind a trace at full pedal, by its physics alone.

    It doesn't look at the pedal or the speed, so a controller that gives too little isn't excused.
    """

    def __init__(self, ability: Ability) -> None:
        self._speeds_kmh = np.arange(0.0, MAX_SPEED_KMH + 1)
        self._able_m_s2 = ability.best_m_s2(self._speeds_kmh, _USABLE_LOAD)
        self._behind_kmh = 0.0

    def follow(self, wanted_kmh: Column, grade_pct: Column) -> Column:
        """Return the shortfall at each look. `wanted_kmh` goes on for one look more."""
        kmh_per_m_s2 = KMH_PER_M_S / _LOOKS_PER_S
        slope_m_s2 = GRAVITY_M_S2 * grade_pct / np.hypot(100, grade_pct)
        needed_m_s2 = np.diff(wanted_kmh) / kmh_per_m_s2 + slope_m_s2
        beyond = needed_m_s2 > np.interp(wanted_kmh[:-1], self._speeds_kmh, self._able_m_s2)
        behind_kmh = np.zeros(len(grade_pct))
        for i in range(len(grade_pct)) if self._behind_kmh or beyond.any() else ():
            behind_kmh[i] = was_kmh = self._behind_kmh
            if was_kmh or beyond[i]:
                able_m_s2 = np.interp(wanted_kmh[i] - was_kmh, self._speeds_kmh, self._able_m_s2)
                lost_kmh = (needed_m_s2[i] - able_m_s2) * kmh_per_m_s2
                now_kmh = was_kmh + max(lost_kmh, -_CATCH_UP_1_S / _LOOKS_PER_S * was_kmh)
                caught_up = lost_kmh <= 0 and now_kmh < 0.05
                self._behind_kmh = 0.0 if caught_up else min(now_kmh, wanted_kmh[i + 1])
        return behind_kmh


class Tracking:
    """Ten times a second, the speed must be near some speed of the trace within a second.

    Where the trace asks more than the car's `ability`, it is held to what it can reach.
    """

    def __init__(self, time_s: Column, speed_kmh: Column, ability: Ability | None = None) -> None:
        self._shortfall = ability and Shortfall(ability)
        self._behind_kmh = np.zeros(TIME_TOLERANCE_S * _LOOKS_PER_S)
        # The looks at which only the shortfall excused the car, the first of them, and its sum.
        self._excused = 0
        self._first_excused_s = 0.0
        self._behind_m = 0.0
        self._time_s = time_s
        self._speed_kmh = speed_kmh
        self._ticks = 0
        self._looks = 0
        self._misses = 0
        self._worst = (0.0, 0.0)

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        skipped = -self._ticks % _STRIDE
        self._ticks += len(rows)
        speed_kmh = rows[skipped::_STRIDE, Signal.SPEED_KMH]
        if not len(speed_kmh):
            return
        reach = TIME_TOLERANCE_S * _LOOKS_PER_S
        looks = np.arange(self._looks - reach, self._looks + len(speed_kmh) + reach)
        wanted_kmh = np.interp(looks / _LOOKS_PER_S, self._time_s, self._speed_kmh)
        near_kmh = np.array([wanted_kmh[i : i + len(speed_kmh)] for i in range(2 * reach + 1)])
        slow_kmh = near_kmh.min(axis=0) - speed_kmh
        if self._shortfall:
            grade_pct = rows[skipped::_STRIDE, Signal.GRADE_PCT]
            behind_kmh = self._shortfall.follow(wanted_kmh[reach : 1 - reach], grade_pct)
            slow_kmh = self._excuse(slow_kmh, speed_kmh, wanted_kmh[:-reach], behind_kmh)
        off_kmh = np.maximum(speed_kmh - near_kmh.max(axis=0), slow_kmh)
        self._misses += int(np.count_nonzero(off_kmh > SPEED_TOLERANCE_KMH))
        worst = int(off_kmh.argmax())
        if off_kmh[worst] > self._worst[0]:
            self._worst = (float(off_kmh[worst]), (self._looks + worst) / _LOOKS_PER_S)
        self._looks += len(speed_kmh)

    def _excuse(
        self, slow_kmh: Column, speed_kmh: Column, wanted_kmh: Column, behind_kmh: Column
    ) -> Column:
        """Return how far the car is under the least speed that it could have had in a second."""
        reach = len(self._behind_kmh)
        self._behind_m += float(behind_kmh.sum()) / (KMH_PER_M_S * _LOOKS_PER_S)
        behind_kmh = np.concatenate([self._behind_kmh, behind_kmh])
        self._behind_kmh = behind_kmh[-reach:]
        if not behind_kmh.any():
            return slow_kmh
        least_kmh = sliding_window_view(wanted_kmh - behind_kmh, reach + 1).min(axis=1)
        still_kmh = np.minimum(slow_kmh, least_kmh - speed_kmh)
        excused = np.flatnonzero(
            (slow_kmh > SPEED_TOLERANCE_KMH) & (still_kmh <= SPEED_TOLERANCE_KMH)
        )
        if len(excused) and not self._excused:
            self._first_excused_s = (self._looks + int(excused[0])) / _LOOKS_PER_S
        self._excused += len(excused)
        return np.asarray(still_kmh)

    def checks(self, duration_s: float, distance_m: float) -> list[Check]:
        """Judge the speed so far, and the distance against the trace's up to now."""
        share_pct = 100 * (1 - self._misses / max(self._looks, 1))
        off_kmh, when_s = self._worst
        beyond = ""
        if self._excused:
            beyond = (
                f". The car can't follow the trace at full pedal for "
                f"{self._excused / _LOOKS_PER_S:g} s, first at {self._first_excused_s:g} s, "
                "and is held to what it can reach there"
            )
        speed = Check(
            "speed_tracking",
            share_pct >= IN_BAND_PCT,
            f"within {SPEED_TOLERANCE_KMH:g} km/h (±{TIME_TOLERANCE_S} s) for {share_pct:.2f} % "
            f"of the time; at most {off_kmh:.2f} km/h off, at {when_s:.1f} s{beyond}",
            when_s,
            round(share_pct, 2),
            IN_BAND_PCT,
        )
        time_s = np.append(self._time_s[self._time_s < duration_s], duration_s)
        speed_m_s = np.interp(time_s, self._time_s, self._speed_kmh) / KMH_PER_M_S
        wanted_m = float(np.sum(np.diff(time_s) * (speed_m_s[1:] + speed_m_s[:-1]) / 2))
        allowed_m = max(wanted_m * DISTANCE_TOLERANCE_PCT / 100, DISTANCE_TOLERANCE_M)
        off_m = distance_m - wanted_m
        message = f"{distance_m:.0f} m of the trace's {wanted_m:.0f} m, {allowed_m:.0f} m allowed"
        if off_m < -allowed_m and self._behind_m:
            message += f", and {self._behind_m:.0f} m that the car can't make at full pedal"
            off_m = min(off_m + self._behind_m, 0.0)
        passed = abs(off_m) <= allowed_m
        return [
            speed,
            Check("distance", passed, message, None, round(off_m, 1), round(allowed_m, 1)),
        ]

"""Judges how well the car followed a speed trace."""

import numpy as np

from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.check import Check
from shiftbench.hil.rig.signals import TICKS_PER_S, Signal
from shiftbench.hil.scenarios.trace import Column
from shiftbench.portable.maths import KMH_PER_M_S

SPEED_TOLERANCE_KMH = 2.0
TIME_TOLERANCE_S = 1
IN_BAND_PCT = 99.0
DISTANCE_TOLERANCE_PCT = 0.5
# A trace of a few hundred metres is held to this, which its share would make stricter than speed.
DISTANCE_TOLERANCE_M = 10.0
_LOOKS_PER_S = 10
_STRIDE = TICKS_PER_S // _LOOKS_PER_S


class Tracking:
    """Ten times a second, the speed must be near some speed of the trace within a second."""

    def __init__(self, time_s: Column, speed_kmh: Column) -> None:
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
        off_kmh = np.maximum(speed_kmh - near_kmh.max(axis=0), near_kmh.min(axis=0) - speed_kmh)
        self._misses += int(np.count_nonzero(off_kmh > SPEED_TOLERANCE_KMH))
        worst = int(off_kmh.argmax())
        if off_kmh[worst] > self._worst[0]:
            self._worst = (float(off_kmh[worst]), (self._looks + worst) / _LOOKS_PER_S)
        self._looks += len(speed_kmh)

    def checks(self, duration_s: float, distance_m: float) -> list[Check]:
        """Judge the speed so far, and the distance against the trace's up to now."""
        share_pct = 100 * (1 - self._misses / max(self._looks, 1))
        off_kmh, when_s = self._worst
        speed = Check(
            "speed_tracking",
            share_pct >= IN_BAND_PCT,
            f"within {SPEED_TOLERANCE_KMH:g} km/h (±{TIME_TOLERANCE_S} s) for {share_pct:.2f} % "
            f"of the time; at most {off_kmh:.2f} km/h off, at {when_s:.1f} s",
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
        passed = abs(off_m) <= allowed_m
        return [
            speed,
            Check("distance", passed, message, None, round(off_m, 1), round(allowed_m, 1)),
        ]

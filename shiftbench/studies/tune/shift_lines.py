"""One program's shift lines as a few coordinates, at every point of which they are sound.

An engine's efficiency depends on its speed and load, not on the gear, so all gears share one shape.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shiftbench.calibration.values import ITEMS, as_float32
from shiftbench.controller.calibration import Calibration
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.derive.shift_maps import eased_pct
from shiftbench.design.energy import Floats
from shiftbench.errors import InputError
from shiftbench.hil.car import Car
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S
from shiftbench.studies.tune.gear_costs import speed_limits_rpm
from shiftbench.studies.tune.trials import Changes

# Upshifts from this pedal on stay as they are, and so do downshifts from the kickdown on.
KEPT_FROM_PCT = 60.0
# A downshift lies at least this far below the upshift that would undo it.
_HYSTERESIS_KMH = 1.0
_HYSTERESIS_SHARE = 0.04
# A motor has no lowest speed. It leaves a gear at no less than this share of its top speed, and
# with a wider gap, since each shift interrupts the drive.
_MOTOR_FLOOR_SHARE = 0.03
_MOTOR_HYSTERESIS_KMH = 5.0
# Second gear must be waiting this long before first is left.
_PRESELECT_LEAD_KMH = 4.0
# A foot overshoots a little after a shift. Tuned lines are tried, so need less room than derived.
_PEDAL_SLACK = 0.95
_CHECKED_PEDALS = 19
_RISES, _DROPS = 4, 3
_START_SHARE = 0.3


@dataclass(frozen=True)
class ShiftLines:
    """The coordinates: how the upshifts rise with the pedal, the downshifts, and a tilt by gear."""

    car: Car
    program: str

    def __post_init__(self) -> None:
        if self._cal.gear_count < 2:
            raise InputError(f"{self.car.name} has one gear, so there are no shift lines to tune")

    @property
    def start(self) -> list[float]:
        """Lines a little above the lowest that the engine allows."""
        return [_START_SHARE] * (_RISES + _DROPS) + [0.5] * (self._cal.gear_count > 2)

    def changes(self, point: Floats) -> Changes:
        """Return both maps, and the speed from which second gear is preselected."""
        cal, pedal = self._cal, np.array(self._cal.pedal_axis_pct)
        up, down = self._lines("upshift"), self._lines("downshift")
        lowest_kmh = self._lowest_downshift_kmh()[:, None]
        light = pedal < KEPT_FROM_PCT
        floor_kmh = self._above(lowest_kmh)
        ceiling_kmh = np.maximum(up[:, [min(light.sum(), len(pedal) - 1)]], floor_kmh)
        shares = self._upshift_shares(point, pedal[light])
        up[:, light] = floor_kmh + (ceiling_kmh - floor_kmh) * shares

        calm = pedal < cal.kickdown_pedal_pct
        drops = np.interp(pedal, np.linspace(0, KEPT_FROM_PCT, _DROPS), point[_RISES:][:_DROPS])
        highest_kmh = np.maximum(self._highest_downshift_kmh(up), lowest_kmh)
        wanted_kmh = np.maximum.accumulate(lowest_kmh + (highest_kmh - lowest_kmh) * drops, axis=1)
        down[:, calm] = np.minimum(wanted_kmh, highest_kmh)[:, calm].round(1)
        down = np.minimum.accumulate(down[::-1])[::-1]
        for row in range(len(up)):
            self._clear_downshifts(row, up[row], down[row], int(light.sum()))
        up = np.maximum.accumulate(np.ceil(10 * up - 1e-3) / 10)

        changes: dict[str, float | list[float]] = {}
        for name, lines in (("upshift", up), ("downshift", down)):
            unused = getattr(cal, self._name(name))[lines.size :]
            changes[self._name(name)] = as_float32(lines.ravel()) + unused
        ready_kmh = max(up[0, 0] - _PRESELECT_LEAD_KMH, ITEMS["preselect_second_kmh"].low)
        if self.car.kind == "dct" and ready_kmh < cal.preselect_second_kmh:
            changes["preselect_second_kmh"] = as_float32([round(ready_kmh, 1)])[0]
        return changes

    @property
    def _cal(self) -> Calibration:
        return self.car.calibration

    @property
    def _rpm_per_kmh(self) -> Floats:
        cal = self._cal
        output_rpm = cal.final_ratio * RPM_PER_RAD_S / (KMH_PER_M_S * cal.wheel_radius_m)
        return np.array(cal.gear_ratio[1 : cal.gear_count + 1], np.float64) * output_rpm

    @cached_property
    def _powertrain(self) -> Powertrain:
        return Powertrain.of(self.car.design)

    @property
    def _hysteresis_kmh(self) -> float:
        return _MOTOR_HYSTERESIS_KMH if self.car.kind == "ev" else _HYSTERESIS_KMH

    def _name(self, direction: str) -> str:
        return f"{direction}_{self.program}_kmh"

    def _lines(self, direction: str) -> Floats:
        rows = np.reshape(
            getattr(self._cal, self._name(direction)), (-1, len(self._cal.pedal_axis_pct))
        )
        return np.array(rows[: self._cal.gear_count - 1], dtype=float)

    def _upshift_shares(self, point: Floats, pedal_pct: Floats) -> Floats:
        """Each coordinate takes its share of the way that is left up to the kept line."""
        rising = 1 - np.cumprod(1 - point[:_RISES] ** 3)
        shares = np.interp(pedal_pct, np.linspace(10, KEPT_FROM_PCT - 5, _RISES), rising)
        tilt = point[_RISES + _DROPS :].sum() - 0.5 if self._cal.gear_count > 2 else 0.0
        by_gear = 4.0 ** (tilt * np.linspace(-1, 1, self._cal.gear_count - 1))
        return np.asarray(shares ** by_gear[:, None])

    def _lowest_downshift_kmh(self) -> Floats:
        low_rpm = speed_limits_rpm(self.car)[0] or _MOTOR_FLOOR_SHARE * self._cal.max_rpm
        return np.ceil(10 * low_rpm / self._rpm_per_kmh[1:]) / 10

    def _above(self, down_kmh: Floats) -> Floats:
        return np.maximum(down_kmh + self._hysteresis_kmh, down_kmh / (1 - _HYSTERESIS_SHARE))

    def _highest_downshift_kmh(self, up: Floats) -> Floats:
        """The lower gear pulls as hard with less pedal, which must not call the higher one back."""
        pedal = np.array(self._cal.pedal_axis_pct)
        eased = (self._eased_pct(row, line[0], pedal) for row, line in enumerate(up))
        back_kmh = np.array([np.interp(e, pedal, line) for e, line in zip(eased, up, strict=True)])
        return np.asarray(back_kmh - np.maximum(self._hysteresis_kmh, _HYSTERESIS_SHARE * back_kmh))

    def _clear_downshifts(self, row: int, up: Floats, down: Floats, movable: int) -> None:
        """Hold to the same rule between the points and at the kept ones, by raising `up`."""
        axis = np.array(self._cal.pedal_axis_pct)
        # Beyond the last point but one lies the kickdown, which the driver asks for on purpose.
        pedal = np.linspace(axis[0], axis[-2], _CHECKED_PEDALS)
        down_kmh = np.interp(pedal, axis, down)
        eased = self._eased_pct(row, down_kmh, pedal)
        for easy_pct, needed_kmh in zip(eased, self._above(down_kmh), strict=True):
            weights = [np.interp(easy_pct, axis, unit) for unit in np.eye(len(axis))[:movable]]
            # The heavier point goes first, as far as the kept line: it costs less fuel.
            for i in np.flatnonzero(weights)[::-1]:
                lacking_kmh = max(needed_kmh - np.interp(easy_pct, axis, up), 0)
                up[i] = max(
                    min(up[i] + lacking_kmh / weights[i], up[movable:].min(initial=600)), up[i]
                )
        up[:movable] = np.maximum.accumulate(up[:movable])

    def _eased_pct(self, row: int, speed_kmh: Floats | float, pedal_pct: Floats) -> Floats:
        """The pedal with which the lower gear pulls as hard as the higher one does with this."""
        if self.car.kind == "ev":
            return pedal_pct
        return _PEDAL_SLACK * eased_pct(self._powertrain, row + 1, speed_kmh, pedal_pct)

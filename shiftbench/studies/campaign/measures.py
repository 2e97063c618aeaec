"""Boils one run down to a few numbers."""

from collections.abc import Iterable
from dataclasses import dataclass

from shiftbench.design.car import Engine, Motor
from shiftbench.design.energy import J_PER_KWH, source_power_w
from shiftbench.hil.blocks import Block
from shiftbench.hil.car import Car
from shiftbench.hil.result import Result
from shiftbench.hil.rig.signals import TICK_S, Signal
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.session import Session

Values = dict[str, float | None]


@dataclass(frozen=True)
class Measure:
    """`worse` is 1 where more is worse, -1 where less is, and 0 where neither is."""

    label: str
    unit: str
    worse: int = 1


MEASURES = {
    "peak_jerk_m_s3": Measure("Peak jerk in a shift", "m/s³"),
    "longest_shift_s": Measure("Longest shift", "s"),
    "flare_rpm": Measure("Flare in an upshift", "rpm"),
    "wheel_torque_pct": Measure("Least wheel torque in a power-on upshift", "%", -1),
    "out_of_gear_s": Measure("Longest time out of gear", "s"),
    "dog_slip_rpm": Measure("Slip when the dogs meet", "rpm"),
    "clutch_heat_kj": Measure("Heat in both clutches", "kJ"),
    "clutch_temperature_c": Measure("Hottest clutch", "°C"),
    "detection_s": Measure("From the fault to its trouble code", "s"),
    "energy_kwh": Measure("Fuel or battery energy", "kWh"),
    "distance_km": Measure("Distance", "km", 0),
    "shifts": Measure("Completed shifts", "", 0),
    "abandoned_shifts": Measure("Abandoned shifts", ""),
    "reversals": Measure("Shifts undone at a steady pedal", ""),
}


def source_of(car: Car) -> Engine | Motor:
    """Return the car's engine or motor."""
    source = car.design.engine or car.design.motor
    assert source is not None
    return source


def measured_run(car: Car, scenario: Scenario, engine: str | None) -> tuple[Result, Values]:
    """Drive a scenario without keeping its signals. A measure that doesn't apply is None."""
    totals = _Totals(source_of(car))
    with Session(car, scenario, engine, frames=False) as session:
        drive(session, [totals.add])
        result, heat_kj = session.result(), session.now["clutch_heat_kj"]
    done, every = result.shifts, result.shifts + result.abandoned_shifts
    clutches = car.kind == "dct"
    return result, {
        "peak_jerk_m_s3": _most(shift.peak_jerk_m_s3 for shift in every),
        "longest_shift_s": _most(shift.duration_s for shift in done),
        "flare_rpm": _most(shift.flare_rpm for shift in done),
        "wheel_torque_pct": _least(shift.wheel_torque_pct for shift in done),
        "out_of_gear_s": _most(shift.out_of_gear_s for shift in every),
        "dog_slip_rpm": _most(shift.dog_slip_rpm for shift in every),
        "clutch_heat_kj": heat_kj if clutches else None,
        "clutch_temperature_c": totals.hottest_c if clutches else None,
        "detection_s": _detection_s(result),
        "energy_kwh": totals.energy_j / J_PER_KWH,
        "distance_km": result.distance_km,
        "shifts": len(done),
        "abandoned_shifts": len(result.abandoned_shifts),
        "reversals": sum(shift.reversal for shift in done),
    }


@dataclass
class _Totals:
    source: Engine | Motor
    energy_j: float = 0.0
    hottest_c: float = -273.15

    def add(self, block: Block) -> None:
        rows = block.samples
        speed_rpm, torque_nm = rows[:, Signal.INPUT_SPEED_RPM], rows[:, Signal.INPUT_TORQUE_NM]
        self.energy_j += float(source_power_w(self.source, speed_rpm, torque_nm).sum()) * TICK_S
        clutches_c = rows[:, [Signal.CLUTCH1_TEMPERATURE_C, Signal.CLUTCH2_TEMPERATURE_C]]
        self.hottest_c = max(self.hottest_c, float(clutches_c.max()))


def _detection_s(result: Result) -> float | None:
    start_s = _least(injection.start_s for injection in result.injected)
    if start_s is None:
        return None
    return _least(code.time_s - start_s for code in result.faults if code.time_s >= start_s)


def _most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)

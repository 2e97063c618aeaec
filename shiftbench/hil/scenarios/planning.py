"""Fits a scenario to a car: the plant's parameters, the rig's plan and the timed cues."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shiftbench.dbc.values import REVERSE
from shiftbench.design.derive.plant import check_stability
from shiftbench.hil.car import Car
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.rig.plan import FOREVER, FaultKind, Plan, PlannedFault, Step, Term, Trigger
from shiftbench.hil.scenarios import chance, faults
from shiftbench.hil.scenarios.conditions import signal_condition
from shiftbench.hil.scenarios.cues import Timeline, cue_of, to_ticks
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.scenarios.schema import Drive, Fault, Moment, Start
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.realism import draw_flaws, oil_factor
from shiftbench.portable.items import declared_items
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S

COLD_OIL_C = 0.0
COLD_LAG_FACTOR = 2.0
# The noise generators take a seed from 1 to this.
_LARGEST_SEED = 65520


@dataclass(frozen=True)
class Setup:
    """All that an engine needs of a scenario. `faults` has those of the plan, slot by slot."""

    parameters: PlantParameters
    plan: Plan
    timeline: Timeline
    faults: list[Fault]


def set_up(car: Car, scenario: Scenario, can_reset: bool = True, real_bus: bool = False) -> Setup:
    """Prepare a run, or raise an InputError if the scenario doesn't fit the car."""
    scenario = scenario.for_car(car)
    spec = scenario.spec
    par = _varied(car.parameters, scenario, real_bus)
    timed, injected = list(spec.drive[: spec.timed_steps]), list(spec.fault)
    if spec.random is not None:
        timed = chance.random_steps(spec.seed, scenario.duration_s, spec.random.hazards)
        if spec.random.hazards:
            par = replace(par, mass_kg=chance.laden_mass_kg(spec.seed, par.mass_kg))
        if spec.random.fault:
            injected.append(chance.random_fault(spec.seed, scenario.duration_s, par, can_reset))
    timeline = Timeline(timed, scenario.trace)

    plan = _start(car, scenario)
    plan.seed = spec.seed * 7919 % _LARGEST_SEED + 1
    for step in spec.drive[spec.timed_steps :]:
        trigger = _trigger(step)
        trigger.at_tick = max(trigger.at_tick, timeline.last_step_tick)
        plan.steps[plan.step_count] = Step(trigger, cue_of(step))
        plan.step_count += 1
    for i, fault in enumerate(injected):
        try:
            plan.faults[i] = plan_fault(fault, par, serial=i + 1)
        except ValueError as error:
            raise scenario.document.error(("fault", i, "target"), str(error)) from None
    plan.fault_count = len(injected)
    return Setup(par, plan, timeline, injected)


def plan_fault(fault: Fault, par: PlantParameters, serial: int) -> PlannedFault:
    """Put a fault into the rig's terms, or raise a ValueError if the car lacks the part."""
    target = faults.target_number(fault.kind, fault.target, par)
    if target is None:
        others = ", ".join(faults.targets(fault.kind, par))
        raise ValueError(f"this car has no {fault.target}{others and '; it has ' + others}")
    amount = faults.default_amount(fault.kind, fault.target)
    for_s = fault.for_s or (faults.RESET_S if fault.kind == "controller_reset" else None)
    return PlannedFault(
        serial=serial,
        kind=FaultKind[fault.kind.upper()],
        target=target,
        amount=amount if fault.amount is None else fault.amount,
        ticks=FOREVER if for_s is None else to_ticks(for_s),
        trigger=_trigger(fault),
    )


def _trigger(moment: Moment) -> Trigger:
    trigger = Trigger(to_ticks(moment.at_s), to_ticks(moment.delay_s))
    for name, test, value in signal_condition(moment.when).terms if moment.when else ():
        trigger.terms[trigger.count] = Term(int(SIGNALS[name]), test, value)
        trigger.count += 1
    return trigger


def _varied(par: PlantParameters, scenario: Scenario, real_bus: bool) -> PlantParameters:
    plant = scenario.spec.plant
    items = declared_items(PlantParameters)
    given: dict[str, Any] = {
        name: value for name, value in plant if name in items and value is not None
    }
    if plant.cold_oil:
        given = {"oil_temperature_c": COLD_OIL_C, "actuator_lag_factor": COLD_LAG_FACTOR} | given
    flaws = draw_flaws(plant.realism, scenario.spec.seed, par)
    if flaws:
        oil_c = given.get("oil_temperature_c", par.oil_temperature_c)
        flaws["actuator_lag_factor"] = min(oil_factor(oil_c), items["actuator_lag_factor"].high)
    if real_bus:
        # It brings a delay of its own.
        flaws.pop("bus_delay_s", None)
    given = flaws | given
    base = replace(par, **given)
    given["clutch_gain_nm_bar"] = base.clutch_gain_nm_bar * plant.friction_scale
    given["kiss_point_bar"] = base.kiss_point_bar * plant.kiss_point_scale
    given["mass_kg"] = base.mass_kg + plant.extra_mass_kg
    if given["mass_kg"] < items["mass_kg"].low:
        message = f"leaves a car of {given['mass_kg']:g} kg; take less off"
        raise scenario.document.error(("plant", "extra_mass_kg"), message)
    given = {name: np.float32(value).item() for name, value in given.items()}
    varied = replace(par, **given)
    check_stability(varied, scenario.document.place(("plant",)))
    return varied


def _start(car: Car, scenario: Scenario) -> Plan:
    start, trace = scenario.spec.start, scenario.trace
    if trace is not None and trace.speed_kmh is not None and not start.speed_kmh:
        start = start.model_copy(update={"speed_kmh": float(trace.speed_kmh[0])})
    gear = _suitable_gear(car, start) if start.gear is None else start.gear
    if gear != 0 and gear not in car.ratios:
        message = f"{car.name} has no such gear; it has {', '.join(map(str, car.ratios))}"
        raise scenario.document.error(("start", "gear"), message)
    if gear != 0 and abs(_input_rpm(car, gear, start.speed_kmh)) > car.parameters.max_rpm:
        message = f"{start.speed_kmh:g} km/h is too fast for gear {gear} of {car.name}"
        raise scenario.document.error(("start", "speed_kmh"), message)
    first = Drive(**start.model_dump(exclude={"speed_kmh", "gear"}))
    return Plan(speed_kmh=start.speed_kmh, gear=gear, first_cue=cue_of(first))


def _suitable_gear(car: Car, start: Start) -> int:
    """The highest gear that keeps the engine at a speed which rises with the pedal."""
    if start.speed_kmh == 0 or start.lever in "PN":
        return 0
    if start.speed_kmh < 0:
        return REVERSE if REVERSE in car.ratios else 1
    par = car.parameters
    least_rpm = par.idle_rpm + (0.1 + 0.004 * start.pedal_pct) * (par.max_rpm - par.idle_rpm)
    least_rpm = max(least_rpm, 0.3 * par.max_rpm if car.kind == "ev" else 0)
    fitting = (g for g in car.ratios if _input_rpm(car, g, start.speed_kmh) >= least_rpm)
    return max(fitting, default=1)


def _input_rpm(car: Car, gear: int, speed_kmh: float) -> float:
    par = car.parameters
    wheel_rpm = speed_kmh / KMH_PER_M_S / par.wheel_radius_m * RPM_PER_RAD_S
    return wheel_rpm * par.final_ratio * car.ratios[gear]

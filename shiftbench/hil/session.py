"""One drive of one car, which its owner advances, steers and upsets as it likes."""

from collections import deque
from dataclasses import replace
from typing import Any, Self

import numpy as np

from shiftbench.errors import InputError
from shiftbench.files.toml import Document
from shiftbench.firmware_gen.native import Library
from shiftbench.hil.blocks import Block, Frames, Rows, Sink
from shiftbench.hil.car import Car
from shiftbench.hil.checks.judge import Injection, Judge
from shiftbench.hil.checks.own import OwnJudge
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.engines import Engine, choose_engine, start_engine
from shiftbench.hil.external.fitting import FittedCar
from shiftbench.hil.external.node import OwnLoop, OwnNode
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.result import Result
from shiftbench.hil.rig.plan import KEEP, MAX_FAULTS, PlannedFault
from shiftbench.hil.rig.signals import SIGNAL_COUNT, TICKS_PER_S, Signal
from shiftbench.hil.scenarios.cues import cue_of, to_ticks
from shiftbench.hil.scenarios.load import Scenario, make_scenario
from shiftbench.hil.scenarios.planning import plan_fault, set_up
from shiftbench.hil.scenarios.schema import MAX_DURATION_S, Drive, Fault, ScenarioFile
from shiftbench.hil.settings import fitted
from shiftbench.plant.realism import flaws_of


def open_road(**keys: Any) -> Scenario:
    """Make a scenario in which nothing happens by itself. `keys` are those of a scenario file."""
    document = Document("scenario", {"duration_s": MAX_DURATION_S} | keys)
    return make_scenario("drive", "drive", document)


class Session:
    """Without `controller`, the car's own runs in simulated time. A given one is closed with it."""

    def __init__(
        self,
        car: Car,
        scenario: Scenario | None = None,
        engine: str | None = None,
        controller: ControllerNode | None = None,
        frames: bool = True,
        compiled: Library | None = None,
    ) -> None:
        if controller is None and isinstance(car, FittedCar):
            controller = OwnNode(car.controller)
        self.controller = controller
        # Each of these is called with every block.
        self.sinks: list[Sink] = []
        self.ticks = 0
        self._can_reset = controller is None or controller.can_reset
        try:
            car, self.scenario = fitted(car, scenario or open_road())
            self.car = car
            self.engine_name = choose_engine(engine)
            if self.scenario.resets_controller and not self._can_reset:
                raise InputError(f"{self.scenario.source}: this controller can't be reset")
            real_bus = controller is not None and controller.real_bus
            self._setup = set_up(car, self.scenario, self._can_reset, real_bus)
            self._engine = self._start_engine(frames, compiled)
        except BaseException:
            if controller is not None:
                controller.close()
            raise
        judge = OwnJudge if isinstance(controller, OwnNode) else Judge
        self.judge = judge(car, self.scenario, self._setup.faults, self._setup.parameters)
        self._waiting: deque[Drive] = deque()
        self._taken: list[Drive] = []
        self._serial = MAX_FAULTS
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def ticks_left(self) -> int:
        """The ticks until the scenario's end, whose own instant is sampled too."""
        return max(to_ticks(self.scenario.duration_s) + 1 - self.ticks, 0)

    @property
    def now(self) -> dict[str, float]:
        """The latest value of each signal; all zero before the first tick."""
        return dict(zip(SIGNALS, self.judge.last_row.tolist(), strict=True))

    @property
    def last_shift(self) -> Shift | None:
        """The latest completed shift, from a second after its end."""
        return self.judge.finder.shifts[-1] if self.judge.finder.shifts else None

    def advance(self, ticks: int = 1) -> Block:
        """Run this many ticks of 10 ms. What ran before a failure still reaches the sinks."""
        blocks = []
        end = self.ticks + ticks
        while self.ticks < end:
            block = self._engine.advance(self.ticks, self._cues(end - self.ticks))
            if len(block.samples):
                self.ticks += len(block.samples)
                self.judge.feed(block.samples)
                for sink in self.sinks:
                    sink(block)
                blocks.append(block)
            if self._engine.stopped is not None:
                raise self._engine.stopped
        return _joined(blocks)

    def drive(self, **inputs: Any) -> None:
        """Change inputs, named as in a `[[drive]]` step, in the next tick that has no change."""
        step = Document("drive", inputs).validate(Drive)
        if step.at_s is not None or step.when is not None or step.delay_s:
            raise InputError("drive: a change comes at once; remove at_s, when and delay_s")
        self._waiting.append(step)

    def inject(self, **keys: Any) -> None:
        """Add a fault, named as in a `[[fault]]` table. It acts at once, unless it names a time."""
        fault = Document("fault", keys).validate(Fault)
        if fault.kind == "controller_reset" and not self._can_reset:
            raise InputError("fault: this controller can't be reset")
        fault = fault.model_copy(update={"at_s": max(fault.at_s or 0, self.ticks / TICKS_PER_S)})
        slot = self._free_slot()
        try:
            self._replan(slot, plan_fault(fault, self._setup.parameters, serial=0))
        except ValueError as error:
            raise InputError(f"fault: target: {error}") from None
        self.judge.slots[slot] = Injection(fault)
        self.judge.injections.append(self.judge.slots[slot])

    def clear_faults(self) -> None:
        """End every fault, and call off those whose moment hasn't come."""
        for slot, injection in self.judge.slots.items():
            injection.cleared = True
            self._replan(slot, PlannedFault())

    def result(self, problem: str | None = None) -> Result:
        """Judge the drive so far. `problem` says why it can't be judged, if it can't."""
        judge, node = self.judge, self.controller
        shifts = judge.shifts()
        checks = judge.checks(shifts, self._setup.timeline.steps_from(self.ticks))
        if node and not problem:
            problem = node.problem() or node.doubt([c for c in checks if not c.passed])
        return Result(
            car=self.car,
            scenario=self.scenario,
            engine=self.engine_name,
            duration_s=max(self.ticks - 1, 0) / TICKS_PER_S,
            distance_km=round(float(judge.last_row[Signal.DISTANCE_M]) / 1000, 5),
            checks=checks,
            quality=[check for _, check in judge.quality(shifts)],
            shifts=[shift for shift in shifts if shift.completed],
            abandoned_shifts=[shift for shift in shifts if not shift.completed],
            faults=judge.codes.codes(),
            injected=[replace(injection) for injection in judge.injections],
            learned=self._engine.learned(),
            bench=node.facts() if node else {},
            problem=problem,
            skipped=list(judge.skipped),
            flaws=flaws_of(self._setup.parameters),
        )

    def as_scenario(self, description: str = "") -> ScenarioFile:
        """Return a scenario that replays a drive which was steered by `drive` and `inject`."""
        faults = [
            each.fault.model_copy(update=_as_it_acted(each.start_s, each.end_s))
            for each in self.judge.injections
            if each.start_s is not None and each.end_s is not None
        ]
        changes = {
            "description": description,
            "duration_s": max(self.ticks - 1, 1) / TICKS_PER_S,
            "drive": tuple(self._taken),
            "fault": tuple(faults),
        }
        return self.scenario.spec.model_copy(update=changes)

    def close(self) -> None:
        """Release the engine and the controller."""
        if not self._closed:
            self._closed = True
            self._engine.close()

    def _start_engine(self, frames: bool, compiled: Library | None) -> Engine:
        name, node = self.engine_name, self.controller
        if isinstance(node, OwnNode) and name == "native":
            return OwnLoop(node, self._setup, frames)
        return start_engine(name, self.car, self._setup, node, frames, compiled)

    def _cues(self, most: int) -> Rows:
        if not self._waiting:
            return self._setup.timeline.take(self.ticks, most)
        step = self._waiting.popleft()
        self._taken.append(step.model_copy(update={"at_s": self.ticks / TICKS_PER_S}))
        cue = np.array([cue_of(step)])
        return np.where(cue == KEEP, self._setup.timeline.take(self.ticks, 1), cue)

    def _free_slot(self) -> int:
        """Unused slots go first, so that faults act in the order of a saved drive."""
        if len(self.judge.slots) < MAX_FAULTS:
            return len(self.judge.slots)
        now_s = self.ticks / TICKS_PER_S
        for slot, held in self.judge.slots.items():
            if held.cleared or (held.end_s is not None and held.end_s < now_s):
                return slot
        raise InputError(f"fault: {MAX_FAULTS} faults are acting or waiting; clear them first")

    def _replan(self, slot: int, fault: PlannedFault) -> None:
        plan = self._setup.plan
        self._serial += 1
        plan.faults[slot] = replace(fault, serial=self._serial)
        plan.fault_count = max(plan.fault_count, slot + 1)
        self._engine.replan()


def _as_it_acted(start_s: float, end_s: float) -> dict[str, Any]:
    return {"at_s": start_s, "when": None, "delay_s": 0, "for_s": round(end_s - start_s, 2)}


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    samples = np.concatenate([np.empty((0, SIGNAL_COUNT)), *(block.samples for block in blocks)])
    parts = [vars(block.frames).values() for block in blocks if block.frames is not None]
    columns = map(np.concatenate, zip(*parts, strict=True))
    return Block(samples, Frames(*columns) if parts else None)

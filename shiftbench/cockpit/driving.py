"""The loop in which a person drives the plant, against a simulated controller or a real one."""

import json
import math
from dataclasses import replace
from typing import Any

from shiftbench.cockpit import commands
from shiftbench.cockpit.loop import Loop
from shiftbench.cockpit.pace import SimulatedTime
from shiftbench.cockpit.saving import SAVED_NAME, SavedDrive
from shiftbench.errors import InputError
from shiftbench.files.toml import MAX_TOML_BYTES
from shiftbench.hil.blocks import Frames
from shiftbench.hil.bus.pacing import SYSTEM_CLOCK, Clock
from shiftbench.hil.car import Car
from shiftbench.hil.checks.quality import breaches
from shiftbench.hil.nodes import Connect, Packet
from shiftbench.hil.result import repeat_command
from shiftbench.hil.rig.plan import MAX_FAULTS
from shiftbench.hil.rig.safety import Violation
from shiftbench.hil.rig.signals import TICKS_PER_S, Signal
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.session import Session
from shiftbench.hil.settings import CALIBRATION

# The pedal is released this long after the page that pressed it last said that it was there.
SILENCE_S = 1.0
# As many as a scenario file holds, so that every drive can be saved.
MOST_FAULTS = MAX_FAULTS - 1
# A step takes about 60 bytes. The warning comes well before a scenario file would be too large.
MANY_STEPS = MAX_TOML_BYTES // 80
_HELD_CONTROLS = {"pedal_pct", "brake_pct", "grade_pct", "lever", "program"}
_HARMS = {name.lower() for name in Violation.__members__}


class Driving(Loop):
    """`connect` opens the bus to a real controller, whose node then keeps the time."""

    def __init__(
        self,
        car: Car,
        scenario: Scenario,
        engine: str | None = None,
        connect: Connect | None = None,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        super().__init__(car, "bench" if connect else "simulation")
        self._scenario = scenario
        self._engine = engine
        self._connect = connect
        self._clock = clock
        self._time = SimulatedTime(clock)
        self._drives = 0
        # A saved drive holds the plant's settings, but not the calibration's.
        tuned = {k: v for k, v in scenario.settings.items() if k.startswith(CALIBRATION)}
        self._replay = repeat_command(car, replace(scenario, source=SAVED_NAME, settings=tuned))
        self._begin()

    def obey(self, command: commands.Command) -> SavedDrive | None:
        match command:
            case commands.Steer():
                self._steer(command)
            case commands.Hold():
                self._held_s = self._clock.perf_counter()
            case commands.Inject():
                self._inject(command)
            case commands.Mend():
                self.session.clear_faults()
            case commands.Pace() | commands.Step():
                self._set_time(command)
            case commands.Restart():
                self._restart_due = True
            case commands.Save():
                return self._save()
        return None

    def turn(self) -> None:
        if self._restart_due:
            self.close()
            self._begin()
        if self._controls["pedal_pct"] and self._clock.perf_counter() - self._held_s > SILENCE_S:
            self._steer(commands.Steer(do="steer", pedal_pct=0))
        row = self.session.judge.last_row
        gear, target = row[Signal.TCU_GEAR], row[Signal.TARGET_GEAR]
        shifting = min(gear, target) > 0 and gear != target
        if self.mode == "bench" or self._time.tick_is_due(bool(shifting)):
            self._tick()

    def status(self) -> dict[str, Any]:
        shift, time = self.session.last_shift, self._time
        now_s = self.session.ticks / TICKS_PER_S
        faults = [
            {"kind": each.fault.kind, "target": each.fault.target}
            for each in self.session.judge.injections
            if not each.cleared and (each.end_s is None or each.end_s >= now_s)
        ]
        return {
            "drive": self._drives,
            "controls": self._controls,
            "pace": {"paused": time.paused, "rate": time.rate, "shifts_only": time.shifts_only},
            "shift": shift and shift.as_dict() | {"beyond": breaches(shift)},
            "faults": faults,
            "warnings": self._warnings,
            "replay": self._replay,
        }

    def close(self) -> None:
        self.session.close()

    def _begin(self) -> None:
        controller = self._connect(self.car) if self._connect else None
        self.session = Session(self.car, self._scenario, self._engine, controller)
        self._controls = self._scenario.spec.start.model_dump(include=_HELD_CONTROLS)
        self._changes: dict[str, Any] = {}
        self._steps: list[str] = []
        self._held_s = -math.inf
        self._restart_due = False
        self._warnings: list[str] = []
        self._time.pause(False)
        self._drives += 1
        self._unsent.clear()

    def _steer(self, command: commands.Steer) -> None:
        """Changes within one tick, or within a pause, become one step of the scenario."""
        changes = command.model_dump(exclude={"do"}, exclude_none=True)
        if changes.keys() == {"ramp_s"}:
            raise InputError("steer: name a control, such as pedal_pct")
        self._changes |= changes
        self._controls = self._controls | {k: changes[k] for k in _HELD_CONTROLS & changes.keys()}
        if command.pedal_pct is not None:
            self._held_s = self._clock.perf_counter()

    def _inject(self, command: commands.Inject) -> None:
        if len(self.session.judge.injections) >= MOST_FAULTS:
            raise InputError(f"a drive holds {MOST_FAULTS} faults at most; restart to inject more")
        self.session.inject(**command.model_dump(exclude={"do"}, exclude_none=True))

    def _set_time(self, command: commands.Pace | commands.Step) -> None:
        if self.mode == "bench":
            raise InputError("a real bench runs in real time")
        if isinstance(command, commands.Step):
            self._time.step(command.ticks)
            return
        if command.paused is not None:
            self._time.pause(command.paused)
        if command.rate is not None:
            self._time.rate = command.rate
        if command.shifts_only is not None:
            self._time.shifts_only = command.shifts_only

    def _save(self) -> SavedDrive:
        spec = self.session.as_scenario(f"A drive of {self.car.name}, saved from the cockpit")
        keys = spec.model_dump(exclude={"drive"}, exclude_defaults=True)
        return SavedDrive(keys, f"[{','.join(self._steps)}]")

    def _tick(self) -> None:
        if self._changes:
            self.session.drive(**self._changes)
            at_s = self.session.ticks / TICKS_PER_S
            self._steps.append(json.dumps(self._changes | {"at_s": at_s}))
            self._changes = {}
        block = self.session.advance(1)
        assert block.frames is not None
        self._show(block.samples[0].tolist(), _packets(block.frames))
        if self.session.ticks % (TICKS_PER_S // 2) == 0:
            self._warnings = self._find_warnings()

    def _find_warnings(self) -> list[str]:
        """Say what harm the car has come to, and what is wrong with the bench or the drive."""
        checks, node = self.session.judge.checks((), 0), self.session.controller
        warnings = [c.message for c in checks if c.name in _HARMS and not c.passed]
        if node and (problem := node.problem()):
            warnings.append(problem)
        if len(self._steps) > MANY_STEPS:
            warnings.append("this drive will soon be too long to replay; save it, and restart")
        return warnings


def _packets(frames: Frames) -> list[Packet]:
    columns = zip(frames.can_id.tolist(), frames.length.tolist(), frames.data, strict=True)
    return [(can_id, data.tobytes()[:length]) for can_id, length, data in columns]

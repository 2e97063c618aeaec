"""The plant with everything that a test bench puts around it."""

from dataclasses import dataclass

from shiftbench.hil.rig.driver import Driver
from shiftbench.hil.rig.faults import Faults
from shiftbench.hil.rig.plan import CONTROLLER_FRAMES, FOREVER, MAX_STEPS, PLANT_FRAMES, Plan
from shiftbench.hil.rig.probes import Listener, probe_car, probe_gearbox
from shiftbench.hil.rig.safety import Safety
from shiftbench.hil.rig.signals import SIGNAL_COUNT, STEPS_PER_TICK, TICKS_PER_S, Signal
from shiftbench.hil.rig.wire import Delay, Wire
from shiftbench.plant.car import Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.sensors import SENSOR_COUNT
from shiftbench.portable.frame import Outbox
from shiftbench.portable.maths import next_long_seed
from shiftbench.portable.records import array, record


@dataclass(slots=True)
class Rig:
    """After a tick, `plant.outbox` holds its frames and `row` the state in which they were sent."""

    plant: Plant = record(Plant)
    driver: Driver = record(Driver)
    faults: Faults = record(Faults)
    safety: Safety = record(Safety)
    listener: Listener = record(Listener)
    to_plant: Wire = record(Wire)
    to_controller: Wire = record(Wire)
    command_delay: Delay = record(Delay)
    sensor_delay: Delay = record(Delay)
    row: list[float] = array(0.0, SIGNAL_COUNT)
    ticks: int = 0
    next_step: int = 0
    step_due_tick: int = FOREVER

    def start(self, par: PlantParameters, plan: Plan) -> None:
        """Put a new rig into the plan's starting state."""
        self.driver.take(self.plant, plan.first_cue, 0)
        self.driver.drive(par, self.plant)
        self.plant.start(par, plan.speed_kmh, plan.gear)
        self.safety.start(par)
        self.to_plant.sender = CONTROLLER_FRAMES
        self.to_plant.seed = plan.seed
        self.to_controller.sender = PLANT_FRAMES
        self.to_controller.seed = plan.seed
        self.command_delay.ticks = round(par.bus_delay_s * TICKS_PER_S)
        self.sensor_delay.ticks = self.command_delay.ticks
        for i in range(SENSOR_COUNT):
            self.plant.sensors[i].seed = plan.seed
            self.plant.sensors[i].noise_seed = next_long_seed(plan.seed * SENSOR_COUNT + i)
        self.row[Signal.SPEED_KMH] = plan.speed_kmh
        self._sample(par, plan)

    def tick(
        self, par: PlantParameters, plan: Plan, frames: Outbox, cues: list[float], first: int
    ) -> None:
        """Advance 10 ms on the cue at index `first`. Wire faults change `frames` in place."""
        plant = self.plant
        for i in range(frames.count):
            self.listener.hear(frames.frames[i], self.row)
        self.faults.update(plan, plant, self.ticks, self.row)
        self.to_plant.carry(plan, self.faults.active, self.ticks, frames)
        # The bus delay leaves `frames` alone, so that a log shows the controller's end of the bus.
        arrived = self.command_delay.pass_on(frames)
        for i in range(arrived.count):
            plant.receive(arrived.frames[i])

        self.driver.take(plant, cues, first)
        self._take_due_steps(plan)
        self.driver.drive(par, plant)
        plant.transmit(par)
        if self.sensor_delay.ticks > 0:
            plant.outbox.copy_from(self.sensor_delay.pass_on(plant.outbox))
        self.to_controller.carry(plan, self.faults.active, self.ticks, plant.outbox)
        self._sample(par, plan)

        safety = self.safety
        safety.begin_tick(plant.controls.lever)
        for _ in range(STEPS_PER_TICK):
            plant.step(par)
            safety.check(par, plant)
        self.ticks += 1

    def _take_due_steps(self, plan: Plan) -> None:
        for _ in range(MAX_STEPS):
            if self.next_step >= plan.step_count:
                return
            step = plan.steps[self.next_step]
            if self.step_due_tick == FOREVER:
                self.step_due_tick = step.trigger.due_tick(self.ticks, self.row)
            if self.ticks < self.step_due_tick:
                return
            self.driver.take(self.plant, step.cue, 0)
            self.next_step += 1
            self.step_due_tick = FOREVER

    def _sample(self, par: PlantParameters, plan: Plan) -> None:
        row = self.row
        row[Signal.TIME_S] = float(self.ticks) / TICKS_PER_S
        probe_car(par, self.plant, row)
        probe_gearbox(self.plant, row)
        row[Signal.TARGET_SPEED_KMH] = self.driver.speed.value if self.driver.following else 0.0
        row[Signal.DOG_SLIP_RPM] = self.safety.dog_slip_rpm
        row[Signal.VIOLATIONS] = float(self.safety.violations)
        row[Signal.FAULTS] = float(self.faults.active)
        row[Signal.CONTROLLER_OFF] = float(self.faults.controller_off)
        row[Signal.STEPS_LEFT] = float(plan.step_count - self.next_step)

"""The whole plant. Every 10 ms: `receive` each frame, `transmit`, then `step` ten times."""

from dataclasses import dataclass

from shiftbench.dbc.values import SHAFTS, Lever, Program, TorqueMode
from shiftbench.plant.body import TARGET_SPIN_M_S, Body
from shiftbench.plant.engine import Engine
from shiftbench.plant.friction import MAX_BODIES, Mechanism
from shiftbench.plant.gearbox import Gearbox
from shiftbench.plant.link import PlantLink
from shiftbench.plant.parameters import STEP_S, PlantParameters
from shiftbench.plant.parts import CRANK, ENGINE, OUTPUT
from shiftbench.plant.sensors import SAMPLE_S, SENSOR_COUNT, Sensor, SensorId
from shiftbench.portable.frame import Frame, Outbox
from shiftbench.portable.maths import KMH_PER_M_S, RAD_S_PER_RPM, RPM_PER_RAD_S
from shiftbench.portable.records import record, records
from shiftbench.portable.tables import lookup

NO_LIMIT_NM = 1e6
# The gear stands this long after its clutch opens, so a shift at no load doesn't read as neutral.
GEAR_HOLD_S = 0.3


@dataclass(slots=True)
class Controls:
    """What the driver and the road do to the car."""

    pedal_pct: float = 0.0
    brake_pct: float = 0.0
    lever: Lever = Lever.P
    program: Program = Program.NORMAL
    paddle_up: bool = False
    paddle_down: bool = False
    ignition: bool = True
    grade_pct: float = 0.0


@dataclass(slots=True)
class Plant:
    """A car that does what it is told, whatever that breaks."""

    controls: Controls = record(Controls)
    engine: Engine = record(Engine)
    gearbox: Gearbox = record(Gearbox)
    body: Body = record(Body)
    sensors: list[Sensor] = records(Sensor, SENSOR_COUNT)
    parts: Mechanism = record(Mechanism)
    link: PlantLink = record(PlantLink)
    outbox: Outbox = record(Outbox)
    # The gear that drives: that of the clutch with the greater capacity. Updated every 10 ms.
    gear: int = 0
    open_s: float = 0.0
    # The share of its span that the pedal asks of the engine or motor.
    load_pct: float = 0.0
    # Net work of the engine or motor, the same counted without its sign, and the solver's heat.
    work_j: float = 0.0
    throughput_j: float = 0.0
    friction_j: float = 0.0
    initial_j: float = 0.0

    def start(self, par: PlantParameters, speed_kmh: float, gear: int) -> None:
        """Set a new plant rolling, in a gear or with 0 out of gear. Set `controls` first."""
        self.body.start(par, self.parts, speed_kmh / KMH_PER_M_S)
        self.gearbox.start(par, self.parts)
        self.engine.start(par)
        self.parts.set_inertia(ENGINE, par.engine_inertia_kg_m2)
        self.parts.contacts[CRANK].a = ENGINE
        self.parts.speed_rad_s[ENGINE] = par.idle_rpm / RPM_PER_RAD_S
        s = self.gearbox.start_in_gear(par, self.parts, gear)
        if s >= 0 and par.electric == 0:
            self._start_locked(par, s)
        # Commands stand for one time-out, which gives a controller the time to take over.
        self.link.clutch_watch.age_ticks = 0
        self.link.clutch_command.park_request = int(
            self.controls.lever == Lever.P and speed_kmh == 0.0
        )
        self.link.torque_command.torque_mode = TorqueMode.TORQUE
        self.link.torque_watch.age_ticks = 0
        # Traction control has nothing to limit until the first step has weighed the axle.
        self.body.grip_nm = NO_LIMIT_NM
        self._observe(par)
        self.engine.last_rpm = self.engine.speed_rpm
        self._add_noise(par)
        self.initial_j = self._stored_j(par)

    def receive(self, frame: Frame) -> None:
        """Take in one frame from the bus."""
        self.link.receive(frame)

    def transmit(self, par: PlantParameters) -> None:
        """Sample the sensors, fill the outbox, and put the commands and controls into force."""
        self.parts.tidy()
        self.link.apply(self.gearbox.forks)
        self._find_gear(par)
        self._sense_driveline(par)
        self._sense_actuators(par)
        self._sense_driver()
        self.link.send(self.outbox)
        controls = self.controls
        command = self.link.clutch_command
        self.gearbox.take_inputs(par, command, self.engine.speed_rpm)
        self.load_pct = lookup(par.pedal_axis_pct, par.pedal_load_pct, controls.pedal_pct)
        brake_nm = self.link.brake_request_nm()
        self.body.take_inputs(par, controls.brake_pct, brake_nm, controls.grade_pct)

    def step(self, par: PlantParameters) -> None:
        """Advance the car by 1 ms."""
        self.gearbox.actuate(par, self.parts)
        self._drive(par)
        self.body.step(par, self.parts)
        self.parts.step()
        self._observe(par)

    def energy_error_j(self, par: PlantParameters) -> float:
        """Work put in, less what is stored and lost. Judge it against `throughput_j`."""
        lost_j = self.friction_j + self.gearbox.loss_j + self.body.loss_j + self.body.tyres.heat_j
        return self.work_j - lost_j - (self._stored_j(par) - self.initial_j)

    def _add_noise(self, par: PlantParameters) -> None:
        sensors = self.sensors
        sensors[SensorId.ENGINE_SPEED].noise = par.engine_noise_rpm
        sensors[SensorId.OUTPUT_SPEED].noise = par.shaft_noise_rpm
        sensors[SensorId.ACCELERATION].noise = par.accel_noise_m_s2
        for s in range(SHAFTS):
            sensors[SensorId.SHAFT1_SPEED + s].noise = par.shaft_noise_rpm
            sensors[SensorId.CLUTCH1_PRESSURE + s].noise = par.pressure_noise_bar

    def _start_locked(self, par: PlantParameters, s: int) -> None:
        shaft_rad_s = self.gearbox.shafts[s].ratio * self.parts.speed_rad_s[OUTPUT]
        if shaft_rad_s > self.parts.speed_rad_s[ENGINE]:
            self.parts.speed_rad_s[ENGINE] = shaft_rad_s
            pressure_bar = 0.5 * (par.kiss_point_bar + par.max_pressure_bar)
            self.gearbox.clutches[s].press(pressure_bar)
            self.link.clutch_command.clutch1_request_bar = pressure_bar if s == 0 else 0.0
            self.link.clutch_command.clutch2_request_bar = pressure_bar if s == 1 else 0.0

    def _drive(self, par: PlantParameters) -> None:
        engine = self.engine
        command = self.link.torque_command
        if par.electric == 1:
            engine.step_motor(par, self.load_pct, command, self._traction_nm(par))
            shaft = self.gearbox.shafts[0]
            shaft.torque_nm = engine.torque_nm
            self.parts.torque_nm[shaft.body] += shaft.ratio * engine.torque_nm
            return
        engine.step_combustion(par, self.load_pct, command, self._traction_nm(par))
        self.parts.press(CRANK, 0.0)
        if not engine.running:
            self.parts.press(CRANK, engine.drag_nm)
            if self.controls.lever == Lever.P or self.controls.lever == Lever.N:
                engine.crank(par)
        self.parts.torque_nm[ENGINE] += engine.torque_nm

    def _traction_nm(self, par: PlantParameters) -> float:
        """Cut the engine directly if the wheels spin although the limit was broadcast."""
        if self.body.sliding_m_s() > 3.0 * TARGET_SPIN_M_S:
            for s in range(SHAFTS):
                shaft = self.gearbox.shafts[s]
                if self.gear != 0 and shaft.gear == self.gear:
                    return self.body.traction_limit_nm(par) / abs(shaft.ratio * par.final_ratio)
        return NO_LIMIT_NM

    def _observe(self, par: PlantParameters) -> None:
        self.gearbox.observe(par, self.parts)
        was_rpm = self.engine.speed_rpm
        self.engine.last_rpm = was_rpm
        if par.electric == 1:
            self.engine.speed_rpm = self.gearbox.shafts[0].speed_rpm
        else:
            self.engine.speed_rpm = self.parts.speed_rad_s[ENGINE] * RPM_PER_RAD_S
        turned_rad = 0.5 * STEP_S * RAD_S_PER_RPM * (was_rpm + self.engine.speed_rpm)
        self.work_j += self.engine.torque_nm * turned_rad
        self.throughput_j += abs(self.engine.torque_nm * turned_rad)
        self.friction_j += self.parts.heat_w * STEP_S

    def _stored_j(self, par: PlantParameters) -> float:
        energy_j = self.body.stored_j(par)
        for i in range(1, MAX_BODIES):
            speed_rad_s = self.parts.speed_rad_s[i]
            energy_j += 0.5 * STEP_S / self.parts.mobility[i] * speed_rad_s * speed_rad_s
        return energy_j

    def _find_gear(self, par: PlantParameters) -> None:
        shafts = self.gearbox.shafts
        if par.electric == 1:
            self.gear = shafts[0].gear
            return
        first_nm = self.gearbox.clutches[0].capacity_nm if shafts[0].gear != 0 else 0.0
        second_nm = self.gearbox.clutches[1].capacity_nm if shafts[1].gear != 0 else 0.0
        self.open_s += SAMPLE_S
        if first_nm > 0.0 or second_nm > 0.0:
            self.gear = shafts[0].gear if first_nm >= second_nm else shafts[1].gear
            self.open_s = 0.0
        elif self.open_s > GEAR_HOLD_S:
            self.gear = 0

    def _sense_driveline(self, par: PlantParameters) -> None:
        sensors = self.sensors
        unit = self.link.power_unit
        unit.engine_speed_rpm = sensors[SensorId.ENGINE_SPEED].read(self.engine.speed_rpm)
        unit.engine_torque_nm = self.engine.reported_nm(par, self.engine.torque_nm)
        unit.driver_torque_nm = self.engine.reported_demand_nm(par)
        unit.engine_running = int(self.engine.running)
        shafts = self.gearbox.shafts
        speeds = self.link.shaft_speeds
        speeds.shaft1_speed_rpm = sensors[SensorId.SHAFT1_SPEED].read(shafts[0].speed_rpm)
        speeds.shaft2_speed_rpm = sensors[SensorId.SHAFT2_SPEED].read(shafts[1].speed_rpm)
        output_rpm = self.parts.speed_rad_s[OUTPUT] * RPM_PER_RAD_S
        speeds.output_speed_rpm = sensors[SensorId.OUTPUT_SPEED].read(output_rpm)
        chassis = self.link.chassis
        speed_kmh = self.body.speed_m_s * KMH_PER_M_S
        chassis.vehicle_speed_kmh = sensors[SensorId.VEHICLE_SPEED].read(speed_kmh)
        felt_m_s2 = self.body.accel_m_s2 + self.body.slope_m_s2
        chassis.acceleration_m_s2 = sensors[SensorId.ACCELERATION].read(felt_m_s2)
        chassis.traction_limit_nm = self.body.traction_limit_nm(par)

    def _sense_actuators(self, par: PlantParameters) -> None:
        sensors = self.sensors
        clutches = self.gearbox.clutches
        oil = self.link.hydraulics
        oil.clutch1_pressure_bar = sensors[SensorId.CLUTCH1_PRESSURE].read(clutches[0].pressure_bar)
        oil.clutch2_pressure_bar = sensors[SensorId.CLUTCH2_PRESSURE].read(clutches[1].pressure_bar)
        oil.oil_temperature_c = par.oil_temperature_c
        oil.park_engaged = int(self.gearbox.park_engaged)
        forks = self.gearbox.forks
        travel = self.link.fork_positions
        travel.fork1_position_mm = sensors[SensorId.FORK1_POSITION].read(forks[0].position_mm)
        travel.fork2_position_mm = sensors[SensorId.FORK2_POSITION].read(forks[1].position_mm)
        travel.fork3_position_mm = sensors[SensorId.FORK3_POSITION].read(forks[2].position_mm)
        travel.fork4_position_mm = sensors[SensorId.FORK4_POSITION].read(forks[3].position_mm)
        travel.fork5_position_mm = sensors[SensorId.FORK5_POSITION].read(forks[4].position_mm)

    def _sense_driver(self) -> None:
        inputs = self.link.driver_inputs
        inputs.pedal_pct = self.controls.pedal_pct
        inputs.brake_pct = self.controls.brake_pct
        inputs.lever = self.controls.lever
        inputs.program = self.controls.program
        inputs.paddle_up = int(self.controls.paddle_up)
        inputs.paddle_down = int(self.controls.paddle_down)
        inputs.ignition = int(self.controls.ignition)

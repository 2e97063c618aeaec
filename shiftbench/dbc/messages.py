"""One record for each message. Generated from the DBC by `shiftbench.dbc.generate`."""

from dataclasses import dataclass

from shiftbench.dbc.coding import to_raw, to_signed
from shiftbench.dbc.protection import seal
from shiftbench.portable.frame import Frame

CLUTCH_COMMAND_ID = 0x080
FORK_COMMAND_ID = 0x090
TORQUE_COMMAND_ID = 0x0A0
POWER_UNIT_ID = 0x100
SHAFT_SPEEDS_ID = 0x110
HYDRAULICS_ID = 0x120
FORK_POSITIONS_ID = 0x130
CHASSIS_ID = 0x140
DRIVER_INPUTS_ID = 0x150
TCU_STATUS_ID = 0x200
TCU_CODES_ID = 0x210
TCU_MORE_CODES_ID = 0x211
TCU_ESTIMATES_ID = 0x220


@dataclass(slots=True)
class ClutchCommand:
    """Clutch valves, parking pawl and brake support."""

    clutch1_request_bar: float = 0.0
    clutch2_request_bar: float = 0.0
    brake_request_nm: float = 0.0
    park_request: int = 0
    extra_brake_request_nm: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        clutch1_request = to_raw(self.clutch1_request_bar * 100.0, 0, 4000, 0xFFF)
        clutch2_request = to_raw(self.clutch2_request_bar * 100.0, 0, 4000, 0xFFF)
        brake_request = to_raw(self.brake_request_nm, 0, 16000, 0x3FFF)
        park_request = to_raw(float(self.park_request), 0, 1, 0x1)
        extra_brake_request = to_raw(self.extra_brake_request_nm * 0.004, 0, 255, 0xFF)
        frame.can_id = CLUTCH_COMMAND_ID
        frame.length = 8
        frame.data[0] = clutch1_request & 0xFF
        frame.data[1] = (clutch1_request >> 8) | ((clutch2_request & 0x0F) << 4)
        frame.data[2] = clutch2_request >> 4
        frame.data[3] = brake_request & 0xFF
        frame.data[4] = (brake_request >> 8) | (park_request << 6)
        frame.data[5] = extra_brake_request
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | ((frame.data[1] & 0x0F) << 8)
        self.clutch1_request_bar = raw * 0.01
        raw = (frame.data[1] >> 4) | (frame.data[2] << 4)
        self.clutch2_request_bar = raw * 0.01
        raw = frame.data[3] | ((frame.data[4] & 0x3F) << 8)
        self.brake_request_nm = float(raw)
        self.park_request = (frame.data[4] >> 6) & 0x01
        raw = frame.data[5]
        self.extra_brake_request_nm = raw * 250.0


@dataclass(slots=True)
class ForkCommand:
    """Where each fork is pushed, and how hard."""

    fork1_target: int = 0
    fork1_force_n: float = 0.0
    fork2_target: int = 0
    fork2_force_n: float = 0.0
    fork3_target: int = 0
    fork3_force_n: float = 0.0
    fork4_target: int = 0
    fork4_force_n: float = 0.0
    fork5_target: int = 0
    fork5_force_n: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        fork1_target = to_raw(float(self.fork1_target), 0, 3, 0x3)
        fork1_force = to_raw(self.fork1_force_n * 0.1, 0, 255, 0xFF)
        fork2_target = to_raw(float(self.fork2_target), 0, 3, 0x3)
        fork2_force = to_raw(self.fork2_force_n * 0.1, 0, 255, 0xFF)
        fork3_target = to_raw(float(self.fork3_target), 0, 3, 0x3)
        fork3_force = to_raw(self.fork3_force_n * 0.1, 0, 255, 0xFF)
        fork4_target = to_raw(float(self.fork4_target), 0, 3, 0x3)
        fork4_force = to_raw(self.fork4_force_n * 0.1, 0, 255, 0xFF)
        fork5_target = to_raw(float(self.fork5_target), 0, 3, 0x3)
        fork5_force = to_raw(self.fork5_force_n * 0.1, 0, 255, 0xFF)
        frame.can_id = FORK_COMMAND_ID
        frame.length = 8
        frame.data[0] = fork1_target | ((fork1_force & 0x3F) << 2)
        frame.data[1] = (fork1_force >> 6) | (fork2_target << 2) | ((fork2_force & 0x0F) << 4)
        frame.data[2] = (fork2_force >> 4) | (fork3_target << 4) | ((fork3_force & 0x03) << 6)
        frame.data[3] = (fork3_force >> 2) | (fork4_target << 6)
        frame.data[4] = fork4_force
        frame.data[5] = fork5_target | ((fork5_force & 0x3F) << 2)
        frame.data[6] = fork5_force >> 6
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        self.fork1_target = frame.data[0] & 0x03
        raw = (frame.data[0] >> 2) | ((frame.data[1] & 0x03) << 6)
        self.fork1_force_n = raw * 10.0
        self.fork2_target = (frame.data[1] >> 2) & 0x03
        raw = (frame.data[1] >> 4) | ((frame.data[2] & 0x0F) << 4)
        self.fork2_force_n = raw * 10.0
        self.fork3_target = (frame.data[2] >> 4) & 0x03
        raw = (frame.data[2] >> 6) | ((frame.data[3] & 0x3F) << 2)
        self.fork3_force_n = raw * 10.0
        self.fork4_target = frame.data[3] >> 6
        raw = frame.data[4]
        self.fork4_force_n = raw * 10.0
        self.fork5_target = frame.data[5] & 0x03
        raw = (frame.data[5] >> 2) | ((frame.data[6] & 0x03) << 6)
        self.fork5_force_n = raw * 10.0


@dataclass(slots=True)
class TorqueCommand:
    """What the engine or motor is asked to do."""

    torque_mode: int = 0
    torque_request_nm: float = 0.0
    speed_request_rpm: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        torque_mode = to_raw(float(self.torque_mode), 0, 2, 0x3)
        torque_request = to_raw(self.torque_request_nm * 10.0, -16000, 16000, 0x7FFF)
        speed_request = to_raw(self.speed_request_rpm * 4.0, -64000, 64000, 0x1FFFF)
        frame.can_id = TORQUE_COMMAND_ID
        frame.length = 8
        frame.data[0] = torque_mode | ((torque_request & 0x3F) << 2)
        frame.data[1] = (torque_request >> 6) & 0xFF
        frame.data[2] = (torque_request >> 14) | ((speed_request & 0x7F) << 1)
        frame.data[3] = (speed_request >> 7) & 0xFF
        frame.data[4] = speed_request >> 15
        frame.data[5] = 0
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        self.torque_mode = frame.data[0] & 0x03
        raw = (frame.data[0] >> 2) | (frame.data[1] << 6) | ((frame.data[2] & 0x01) << 14)
        self.torque_request_nm = to_signed(raw, 0x4000) * 0.1
        raw = (frame.data[2] >> 1) | (frame.data[3] << 7) | ((frame.data[4] & 0x03) << 15)
        self.speed_request_rpm = to_signed(raw, 0x10000) * 0.25


@dataclass(slots=True)
class PowerUnit:
    """The engine or motor."""

    engine_speed_rpm: float = 0.0
    engine_torque_nm: float = 0.0
    driver_torque_nm: float = 0.0
    engine_running: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        engine_speed = to_raw(self.engine_speed_rpm * 4.0, -64000, 64000, 0x1FFFF)
        engine_torque = to_raw(self.engine_torque_nm * 10.0, -16000, 16000, 0x7FFF)
        driver_torque = to_raw(self.driver_torque_nm * 10.0, -16000, 16000, 0x7FFF)
        engine_running = to_raw(float(self.engine_running), 0, 1, 0x1)
        frame.can_id = POWER_UNIT_ID
        frame.length = 8
        frame.data[0] = engine_speed & 0xFF
        frame.data[1] = (engine_speed >> 8) & 0xFF
        frame.data[2] = (engine_speed >> 16) | ((engine_torque & 0x7F) << 1)
        frame.data[3] = engine_torque >> 7
        frame.data[4] = driver_torque & 0xFF
        frame.data[5] = (driver_torque >> 8) | (engine_running << 7)
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | (frame.data[1] << 8) | ((frame.data[2] & 0x01) << 16)
        self.engine_speed_rpm = to_signed(raw, 0x10000) * 0.25
        raw = (frame.data[2] >> 1) | (frame.data[3] << 7)
        self.engine_torque_nm = to_signed(raw, 0x4000) * 0.1
        raw = frame.data[4] | ((frame.data[5] & 0x7F) << 8)
        self.driver_torque_nm = to_signed(raw, 0x4000) * 0.1
        self.engine_running = frame.data[5] >> 7


@dataclass(slots=True)
class ShaftSpeeds:
    """The gearbox's speed sensors."""

    shaft1_speed_rpm: float = 0.0
    shaft2_speed_rpm: float = 0.0
    output_speed_rpm: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        shaft1_speed = to_raw(self.shaft1_speed_rpm * 4.0, -64000, 64000, 0x1FFFF)
        shaft2_speed = to_raw(self.shaft2_speed_rpm * 4.0, -64000, 64000, 0x1FFFF)
        output_speed = to_raw(self.output_speed_rpm * 4.0, -64000, 64000, 0x1FFFF)
        frame.can_id = SHAFT_SPEEDS_ID
        frame.length = 8
        frame.data[0] = shaft1_speed & 0xFF
        frame.data[1] = (shaft1_speed >> 8) & 0xFF
        frame.data[2] = (shaft1_speed >> 16) | ((shaft2_speed & 0x7F) << 1)
        frame.data[3] = (shaft2_speed >> 7) & 0xFF
        frame.data[4] = (shaft2_speed >> 15) | ((output_speed & 0x3F) << 2)
        frame.data[5] = (output_speed >> 6) & 0xFF
        frame.data[6] = output_speed >> 14
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | (frame.data[1] << 8) | ((frame.data[2] & 0x01) << 16)
        self.shaft1_speed_rpm = to_signed(raw, 0x10000) * 0.25
        raw = (frame.data[2] >> 1) | (frame.data[3] << 7) | ((frame.data[4] & 0x03) << 15)
        self.shaft2_speed_rpm = to_signed(raw, 0x10000) * 0.25
        raw = (frame.data[4] >> 2) | (frame.data[5] << 6) | ((frame.data[6] & 0x07) << 14)
        self.output_speed_rpm = to_signed(raw, 0x10000) * 0.25


@dataclass(slots=True)
class Hydraulics:
    """Clutch pressures, oil and parking pawl."""

    clutch1_pressure_bar: float = 0.0
    clutch2_pressure_bar: float = 0.0
    oil_temperature_c: float = 0.0
    park_engaged: int = 0
    valves_uncommanded: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        clutch1_pressure = to_raw(self.clutch1_pressure_bar * 100.0, 0, 4000, 0xFFF)
        clutch2_pressure = to_raw(self.clutch2_pressure_bar * 100.0, 0, 4000, 0xFFF)
        oil_temperature = to_raw(self.oil_temperature_c + 40.0, 0, 255, 0xFF)
        park_engaged = to_raw(float(self.park_engaged), 0, 1, 0x1)
        valves_uncommanded = to_raw(float(self.valves_uncommanded), 0, 1, 0x1)
        frame.can_id = HYDRAULICS_ID
        frame.length = 8
        frame.data[0] = clutch1_pressure & 0xFF
        frame.data[1] = (clutch1_pressure >> 8) | ((clutch2_pressure & 0x0F) << 4)
        frame.data[2] = clutch2_pressure >> 4
        frame.data[3] = oil_temperature
        frame.data[4] = park_engaged | (valves_uncommanded << 1)
        frame.data[5] = 0
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | ((frame.data[1] & 0x0F) << 8)
        self.clutch1_pressure_bar = raw * 0.01
        raw = (frame.data[1] >> 4) | (frame.data[2] << 4)
        self.clutch2_pressure_bar = raw * 0.01
        raw = frame.data[3]
        self.oil_temperature_c = float(raw) - 40.0
        self.park_engaged = frame.data[4] & 0x01
        self.valves_uncommanded = (frame.data[4] >> 1) & 0x01


@dataclass(slots=True)
class ForkPositions:
    """Travel of each fork from neutral."""

    fork1_position_mm: float = 0.0
    fork2_position_mm: float = 0.0
    fork3_position_mm: float = 0.0
    fork4_position_mm: float = 0.0
    fork5_position_mm: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        fork1_position = to_raw(self.fork1_position_mm * 20.0, -500, 500, 0x3FF)
        fork2_position = to_raw(self.fork2_position_mm * 20.0, -500, 500, 0x3FF)
        fork3_position = to_raw(self.fork3_position_mm * 20.0, -500, 500, 0x3FF)
        fork4_position = to_raw(self.fork4_position_mm * 20.0, -500, 500, 0x3FF)
        fork5_position = to_raw(self.fork5_position_mm * 20.0, -500, 500, 0x3FF)
        frame.can_id = FORK_POSITIONS_ID
        frame.length = 8
        frame.data[0] = fork1_position & 0xFF
        frame.data[1] = (fork1_position >> 8) | ((fork2_position & 0x3F) << 2)
        frame.data[2] = (fork2_position >> 6) | ((fork3_position & 0x0F) << 4)
        frame.data[3] = (fork3_position >> 4) | ((fork4_position & 0x03) << 6)
        frame.data[4] = fork4_position >> 2
        frame.data[5] = fork5_position & 0xFF
        frame.data[6] = fork5_position >> 8
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | ((frame.data[1] & 0x03) << 8)
        self.fork1_position_mm = to_signed(raw, 0x200) * 0.05
        raw = (frame.data[1] >> 2) | ((frame.data[2] & 0x0F) << 6)
        self.fork2_position_mm = to_signed(raw, 0x200) * 0.05
        raw = (frame.data[2] >> 4) | ((frame.data[3] & 0x3F) << 4)
        self.fork3_position_mm = to_signed(raw, 0x200) * 0.05
        raw = (frame.data[3] >> 6) | (frame.data[4] << 2)
        self.fork4_position_mm = to_signed(raw, 0x200) * 0.05
        raw = frame.data[5] | ((frame.data[6] & 0x03) << 8)
        self.fork5_position_mm = to_signed(raw, 0x200) * 0.05


@dataclass(slots=True)
class Chassis:
    """From the brake and traction controller."""

    vehicle_speed_kmh: float = 0.0
    acceleration_m_s2: float = 0.0
    traction_limit_nm: float = 0.0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        vehicle_speed = to_raw(self.vehicle_speed_kmh * 100.0, -60000, 60000, 0x1FFFF)
        acceleration = to_raw(self.acceleration_m_s2 * 100.0, -2000, 2000, 0xFFF)
        traction_limit = to_raw(self.traction_limit_nm * 0.5, 0, 16000, 0x3FFF)
        frame.can_id = CHASSIS_ID
        frame.length = 8
        frame.data[0] = vehicle_speed & 0xFF
        frame.data[1] = (vehicle_speed >> 8) & 0xFF
        frame.data[2] = (vehicle_speed >> 16) | ((acceleration & 0x7F) << 1)
        frame.data[3] = (acceleration >> 7) | ((traction_limit & 0x07) << 5)
        frame.data[4] = (traction_limit >> 3) & 0xFF
        frame.data[5] = traction_limit >> 11
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | (frame.data[1] << 8) | ((frame.data[2] & 0x01) << 16)
        self.vehicle_speed_kmh = to_signed(raw, 0x10000) * 0.01
        raw = (frame.data[2] >> 1) | ((frame.data[3] & 0x1F) << 7)
        self.acceleration_m_s2 = to_signed(raw, 0x800) * 0.01
        raw = (frame.data[3] >> 5) | (frame.data[4] << 3) | ((frame.data[5] & 0x07) << 11)
        self.traction_limit_nm = raw * 2.0


@dataclass(slots=True)
class DriverInputs:
    """Pedals, lever and paddles."""

    pedal_pct: float = 0.0
    brake_pct: float = 0.0
    lever: int = 0
    program: int = 0
    paddle_up: int = 0
    paddle_down: int = 0
    ignition: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        pedal = to_raw(self.pedal_pct * 10.0, 0, 1000, 0x3FF)
        brake = to_raw(self.brake_pct * 10.0, 0, 1000, 0x3FF)
        lever = to_raw(float(self.lever), 0, 4, 0x7)
        program = to_raw(float(self.program), 0, 3, 0x3)
        paddle_up = to_raw(float(self.paddle_up), 0, 1, 0x1)
        paddle_down = to_raw(float(self.paddle_down), 0, 1, 0x1)
        ignition = to_raw(float(self.ignition), 0, 1, 0x1)
        frame.can_id = DRIVER_INPUTS_ID
        frame.length = 8
        frame.data[0] = pedal & 0xFF
        frame.data[1] = (pedal >> 8) | ((brake & 0x3F) << 2)
        frame.data[2] = (brake >> 6) | (lever << 4) | ((program & 0x01) << 7)
        frame.data[3] = (program >> 1) | (paddle_up << 1) | (paddle_down << 2) | (ignition << 3)
        frame.data[4] = 0
        frame.data[5] = 0
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | ((frame.data[1] & 0x03) << 8)
        self.pedal_pct = raw * 0.1
        raw = (frame.data[1] >> 2) | ((frame.data[2] & 0x0F) << 6)
        self.brake_pct = raw * 0.1
        self.lever = (frame.data[2] >> 4) & 0x07
        self.program = (frame.data[2] >> 7) | ((frame.data[3] & 0x01) << 1)
        self.paddle_up = (frame.data[3] >> 1) & 0x01
        self.paddle_down = (frame.data[3] >> 2) & 0x01
        self.ignition = (frame.data[3] >> 3) & 0x01


@dataclass(slots=True)
class TcuStatus:
    """Gears and the state of each machine."""

    gear: int = 0
    target_gear: int = 0
    preselected_gear: int = 0
    range_state: int = 0
    clutch_state: int = 0
    shaft1_state: int = 0
    shaft2_state: int = 0
    motor_state: int = 0
    active_program: int = 0
    limping: int = 0
    clutch_hot: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        gear = to_raw(float(self.gear), -1, 9, 0x1F)
        target_gear = to_raw(float(self.target_gear), -1, 9, 0x1F)
        preselected_gear = to_raw(float(self.preselected_gear), -1, 9, 0x1F)
        range_state = to_raw(float(self.range_state), 0, 3, 0x7)
        clutch_state = to_raw(float(self.clutch_state), 0, 6, 0x7)
        shaft1_state = to_raw(float(self.shaft1_state), 0, 5, 0x7)
        shaft2_state = to_raw(float(self.shaft2_state), 0, 5, 0x7)
        motor_state = to_raw(float(self.motor_state), 0, 6, 0x7)
        active_program = to_raw(float(self.active_program), 0, 3, 0x3)
        limping = to_raw(float(self.limping), 0, 1, 0x1)
        clutch_hot = to_raw(float(self.clutch_hot), 0, 1, 0x1)
        frame.can_id = TCU_STATUS_ID
        frame.length = 8
        frame.data[0] = gear | ((target_gear & 0x07) << 5)
        frame.data[1] = (target_gear >> 3) | (preselected_gear << 2) | ((range_state & 0x01) << 7)
        frame.data[2] = (range_state >> 1) | (clutch_state << 2) | (shaft1_state << 5)
        frame.data[3] = shaft2_state | (motor_state << 3) | (active_program << 6)
        frame.data[4] = limping | (clutch_hot << 1)
        frame.data[5] = 0
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] & 0x1F
        self.gear = to_signed(raw, 0x10)
        raw = (frame.data[0] >> 5) | ((frame.data[1] & 0x03) << 3)
        self.target_gear = to_signed(raw, 0x10)
        raw = (frame.data[1] >> 2) & 0x1F
        self.preselected_gear = to_signed(raw, 0x10)
        self.range_state = (frame.data[1] >> 7) | ((frame.data[2] & 0x03) << 1)
        self.clutch_state = (frame.data[2] >> 2) & 0x07
        self.shaft1_state = frame.data[2] >> 5
        self.shaft2_state = frame.data[3] & 0x07
        self.motor_state = (frame.data[3] >> 3) & 0x07
        self.active_program = frame.data[3] >> 6
        self.limping = frame.data[4] & 0x01
        self.clutch_hot = (frame.data[4] >> 1) & 0x01


@dataclass(slots=True)
class TcuCodes:
    """Trouble codes, one bit each. Also sent at once when one changes."""

    active_codes: int = 0
    stored_codes: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        active_codes = to_raw(float(self.active_codes), 0, 67108863, 0x3FFFFFF)
        stored_codes = to_raw(float(self.stored_codes), 0, 67108863, 0x3FFFFFF)
        frame.can_id = TCU_CODES_ID
        frame.length = 8
        frame.data[0] = active_codes & 0xFF
        frame.data[1] = (active_codes >> 8) & 0xFF
        frame.data[2] = (active_codes >> 16) & 0xFF
        frame.data[3] = (active_codes >> 24) | ((stored_codes & 0x3F) << 2)
        frame.data[4] = (stored_codes >> 6) & 0xFF
        frame.data[5] = (stored_codes >> 14) & 0xFF
        frame.data[6] = stored_codes >> 22
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | (frame.data[1] << 8) | (frame.data[2] << 16)
        raw |= (frame.data[3] & 0x03) << 24
        self.active_codes = raw
        raw = (frame.data[3] >> 2) | (frame.data[4] << 6) | (frame.data[5] << 14)
        raw |= (frame.data[6] & 0x0F) << 22
        self.stored_codes = raw


@dataclass(slots=True)
class TcuMoreCodes:
    """Trouble codes from bit 26 on. Sent with TcuCodes, once such a code has been stored."""

    more_active_codes: int = 0
    more_stored_codes: int = 0
    counter: int = 0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        more_active_codes = to_raw(float(self.more_active_codes), 0, 31, 0x1F)
        more_stored_codes = to_raw(float(self.more_stored_codes), 0, 31, 0x1F)
        frame.can_id = TCU_MORE_CODES_ID
        frame.length = 8
        frame.data[0] = more_active_codes
        frame.data[1] = 0
        frame.data[2] = 0
        frame.data[3] = more_stored_codes << 2
        frame.data[4] = 0
        frame.data[5] = 0
        frame.data[6] = 0
        frame.data[7] = 0
        self.counter = seal(frame, self.counter)

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        self.more_active_codes = frame.data[0] & 0x1F
        self.more_stored_codes = (frame.data[3] >> 2) & 0x1F


@dataclass(slots=True)
class TcuEstimates:
    """What the controller has estimated and learned. For display only."""

    clutch1_temperature_c: float = 0.0
    clutch2_temperature_c: float = 0.0
    clutch1_kiss_point_bar: float = 0.0
    clutch2_kiss_point_bar: float = 0.0
    clutch1_gain_pct: float = 0.0
    clutch2_gain_pct: float = 0.0
    grade_pct: float = 0.0

    def pack(self, frame: Frame) -> None:
        """Fill a frame from the fields."""
        clutch1_temperature = to_raw(self.clutch1_temperature_c + 40.0, 0, 511, 0x1FF)
        clutch2_temperature = to_raw(self.clutch2_temperature_c + 40.0, 0, 511, 0x1FF)
        clutch1_kiss_point = to_raw(self.clutch1_kiss_point_bar * 100.0, 0, 1000, 0x3FF)
        clutch2_kiss_point = to_raw(self.clutch2_kiss_point_bar * 100.0, 0, 1000, 0x3FF)
        clutch1_gain = to_raw(self.clutch1_gain_pct, 0, 255, 0xFF)
        clutch2_gain = to_raw(self.clutch2_gain_pct, 0, 255, 0xFF)
        grade = to_raw(self.grade_pct * 10.0, -500, 500, 0x3FF)
        frame.can_id = TCU_ESTIMATES_ID
        frame.length = 8
        frame.data[0] = clutch1_temperature & 0xFF
        frame.data[1] = (clutch1_temperature >> 8) | ((clutch2_temperature & 0x7F) << 1)
        frame.data[2] = (clutch2_temperature >> 7) | ((clutch1_kiss_point & 0x3F) << 2)
        frame.data[3] = (clutch1_kiss_point >> 6) | ((clutch2_kiss_point & 0x0F) << 4)
        frame.data[4] = (clutch2_kiss_point >> 4) | ((clutch1_gain & 0x03) << 6)
        frame.data[5] = (clutch1_gain >> 2) | ((clutch2_gain & 0x03) << 6)
        frame.data[6] = (clutch2_gain >> 2) | ((grade & 0x03) << 6)
        frame.data[7] = grade >> 2

    def unpack(self, frame: Frame) -> None:
        """Fill the fields from a frame."""
        raw = frame.data[0] | ((frame.data[1] & 0x01) << 8)
        self.clutch1_temperature_c = float(raw) - 40.0
        raw = (frame.data[1] >> 1) | ((frame.data[2] & 0x03) << 7)
        self.clutch2_temperature_c = float(raw) - 40.0
        raw = (frame.data[2] >> 2) | ((frame.data[3] & 0x0F) << 6)
        self.clutch1_kiss_point_bar = raw * 0.01
        raw = (frame.data[3] >> 4) | ((frame.data[4] & 0x3F) << 4)
        self.clutch2_kiss_point_bar = raw * 0.01
        raw = (frame.data[4] >> 6) | ((frame.data[5] & 0x3F) << 2)
        self.clutch1_gain_pct = float(raw)
        raw = (frame.data[5] >> 6) | ((frame.data[6] & 0x3F) << 2)
        self.clutch2_gain_pct = float(raw)
        raw = (frame.data[6] >> 6) | (frame.data[7] << 2)
        self.grade_pct = to_signed(raw, 0x200) * 0.1

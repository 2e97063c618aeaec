"""What the plant's FMU takes and tells beside the frames: its start, and its true state."""

from dataclasses import dataclass

from shiftbench.dbc.values import MAX_GEARS
from shiftbench.plant.car import Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.sensors import SENSOR_COUNT
from shiftbench.portable.items import value
from shiftbench.portable.maths import KMH_PER_M_S, next_long_seed

_ANY = 1e12


@dataclass(slots=True)
class Start:
    """The state at the start time."""

    speed_kmh: float = value(0.0, "km/h", -100, 500, "Speed at the start")
    gear: int = value(0, "-", -1, MAX_GEARS, "Gear at the start; 0 for none")
    seed: int = value(1, "-", 1, 65520, "Seed of the sensors' noise")

    def apply(self, par: PlantParameters, plant: Plant) -> None:
        """Start a new plant. Each sensor has noise of its own."""
        plant.start(par, self.speed_kmh, self.gear)
        for i in range(SENSOR_COUNT):
            plant.sensors[i].noise_seed = next_long_seed(self.seed * SENSOR_COUNT + i)


@dataclass(slots=True)
class Truth:
    """Unlike the frames, these are neither rounded nor noisy nor late."""

    speed_kmh: float = value(0.0, "km/h", -_ANY, _ANY, "True speed over the road")
    accel_m_s2: float = value(0.0, "m/s2", -_ANY, _ANY, "True acceleration")
    distance_m: float = value(0.0, "m", -_ANY, _ANY, "Distance from the start")
    gear: int = value(0, "-", -1, MAX_GEARS, "The gear that drives; 0 for none, -1 for reverse")
    input_speed_rpm: float = value(0.0, "rpm", -_ANY, _ANY, "True speed of the engine or motor")
    input_torque_nm: float = value(0.0, "Nm", -_ANY, _ANY, "Its true torque")
    wheel_torque_nm: float = value(0.0, "Nm", -_ANY, _ANY, "Torque in the driveshafts")
    clutch1_torque_nm: float = value(0.0, "Nm", -_ANY, _ANY, "Torque in the odd clutch")
    clutch2_torque_nm: float = value(0.0, "Nm", -_ANY, _ANY, "Torque in the even clutch")
    clutch1_temperature_c: float = value(0.0, "degC", -_ANY, _ANY, "Plates of the odd clutch")
    clutch2_temperature_c: float = value(0.0, "degC", -_ANY, _ANY, "Plates of the even clutch")

    def observe(self, plant: Plant) -> None:
        """Copy the present state."""
        self.speed_kmh = plant.body.speed_m_s * KMH_PER_M_S
        self.accel_m_s2 = plant.body.accel_m_s2
        self.distance_m = plant.body.distance_m
        self.gear = plant.gear
        self.input_speed_rpm = plant.engine.speed_rpm
        self.input_torque_nm = plant.engine.torque_nm
        self.wheel_torque_nm = plant.body.axle_torque_nm
        clutches = plant.gearbox.clutches
        self.clutch1_torque_nm = clutches[0].torque_nm
        self.clutch2_torque_nm = clutches[1].torque_nm
        self.clutch1_temperature_c = clutches[0].temperature_c
        self.clutch2_temperature_c = clutches[1].temperature_c

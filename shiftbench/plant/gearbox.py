"""Input shafts, clutches, forks, mesh losses and the parking pawl.

An input shaft whose dogs are engaged is no body of its own: it becomes part of the output shaft.
"""

from dataclasses import dataclass

from shiftbench.dbc.messages import ClutchCommand
from shiftbench.dbc.values import MAX_FORKS, SHAFTS
from shiftbench.plant.clutch import Clutch
from shiftbench.plant.fork import Fork
from shiftbench.plant.friction import Mechanism
from shiftbench.plant.parameters import STEP_S, PlantParameters
from shiftbench.plant.parts import ENGINE, FIRST_CLUTCH, FIRST_FORK, FIRST_SHAFT, MESH, OUTPUT
from shiftbench.portable.maths import KMH_PER_M_S, RAD_S_PER_RPM, RPM_PER_RAD_S
from shiftbench.portable.records import records

# Faster than this, the pawl ratchets over the parking gear.
PAWL_KMH = 3.0
# What dogs and the pawl hold: more than any tyre can deliver.
STEEL_NM = 20000.0


@dataclass(slots=True)
class Shaft:
    """One input shaft. It turns at `ratio` times the speed of `body`."""

    body: int = 0
    ratio: float = 1.0
    inertia_kg_m2: float = 0.0
    # The fork that holds it, or -1, and that fork's gear.
    fork: int = -1
    gear: int = 0
    speed_rpm: float = 0.0
    # What its clutch, or the motor, puts into it.
    torque_nm: float = 0.0
    drag_nm: float = 0.0
    # The part of `torque_nm` that comes through the oil between the plates.
    film_nm: float = 0.0


@dataclass(slots=True)
class Gearbox:
    """Everything between the engine and the driveshaft."""

    shafts: list[Shaft] = records(Shaft, SHAFTS)
    clutches: list[Clutch] = records(Clutch, SHAFTS)
    forks: list[Fork] = records(Fork, MAX_FORKS)
    output_inertia_kg_m2: float = 0.0
    park_engaged: bool = False
    pawl_ratcheting: bool = False
    park_requested: bool = False
    # False while every fork will rest until the next tick.
    forks_working: bool = False
    # Energy lost to oil drag and to the impact of engaging dogs.
    loss_j: float = 0.0

    def start(self, par: PlantParameters, parts: Mechanism) -> None:
        """Set the shafts up, out of gear."""
        rotor_kg_m2 = par.engine_inertia_kg_m2 if par.electric == 1 else 0.0
        self.shafts[0].inertia_kg_m2 = par.shaft1_inertia_kg_m2 + rotor_kg_m2
        self.shafts[1].inertia_kg_m2 = par.shaft2_inertia_kg_m2
        for s in range(SHAFTS):
            parts.set_inertia(FIRST_SHAFT + s, self.shafts[s].inertia_kg_m2)
            parts.contacts[FIRST_CLUTCH + s].breakaway_ratio = par.breakaway_ratio
            self.clutches[s].start(par)
            self._place_shaft(par, parts, s, FIRST_SHAFT + s, 1.0)
        parts.contacts[MESH].a = OUTPUT

    def start_in_gear(self, par: PlantParameters, parts: Mechanism, gear: int) -> int:
        """Engage a gear without an impact, and return its shaft; -1 if no fork serves it."""
        for f in range(par.fork_count):
            plus = par.plus_gear[f] == gear
            if gear != 0 and (plus or par.minus_gear[f] == gear):
                fork = self.forks[f]
                fork.gear = gear
                fork.position_mm = par.fork_stroke_mm if plus else -par.fork_stroke_mm
                fork.face(par, f, 1.0 if plus else -1.0)
                s = fork.side_shaft
                parts.speed_rad_s[FIRST_SHAFT + s] = fork.side_ratio * parts.speed_rad_s[OUTPUT]
                self._couple(par, parts, f)
                return s
        return -1

    def take_inputs(self, par: PlantParameters, command: ClutchCommand, engine_rpm: float) -> None:
        """Take what is asked of the actuators until the next tick. Set the forks' targets first."""
        self.clutches[0].set_valve(par, command.clutch1_request_bar)
        self.clutches[1].set_valve(par, command.clutch2_request_bar)
        if par.clutch_drag_nm > 0.0:
            for s in range(SHAFTS):
                shaft = self.shafts[s]
                fastest_rpm = max(abs(engine_rpm), abs(shaft.speed_rpm))
                self.clutches[s].wet(par, fastest_rpm, shaft.inertia_kg_m2)
        self.park_requested = command.park_request == 1
        self.forks_working = False
        for f in range(MAX_FORKS):
            self.forks_working = self.forks_working or not self.forks[f].at_rest()

    def actuate(self, par: PlantParameters, parts: Mechanism) -> None:
        """Move the actuators, and give the solver this step's capacities and drag."""
        if par.electric == 0:
            engine_rpm = parts.speed_rad_s[ENGINE] * RPM_PER_RAD_S
            for s in range(SHAFTS):
                shaft = self.shafts[s]
                slip_rpm = engine_rpm - shaft.speed_rpm
                self.clutches[s].actuate(par, slip_rpm)
                shaft.film_nm = self.clutches[s].drag_nm_rpm * slip_rpm
                parts.torque_nm[ENGINE] -= shaft.film_nm
                self.loss_j += shaft.film_nm * slip_rpm * (RAD_S_PER_RPM * STEP_S)
        if self.forks_working:
            for f in range(par.fork_count):
                if not self.forks[f].at_rest():
                    self._move_fork(par, parts, f)
        mesh_nm = 0.0
        for s in range(SHAFTS):
            shaft = self.shafts[s]
            parts.press(FIRST_CLUTCH + s, self.clutches[s].capacity_nm)
            shaft.drag_nm = par.shaft_drag_nm_s_rad * RAD_S_PER_RPM * shaft.speed_rpm
            parts.torque_nm[shaft.body] -= shaft.ratio * (shaft.drag_nm - shaft.film_nm)
            if shaft.gear != 0:
                mesh_nm += abs(shaft.ratio * shaft.torque_nm)
        self._move_pawl(par, parts)
        loss_nm = (1.0 - par.efficiency) * mesh_nm
        parts.press(MESH, STEEL_NM if self.park_engaged else loss_nm)

    def observe(self, par: PlantParameters, parts: Mechanism) -> None:
        """Take this step's speeds, torques and heat from the solver."""
        for s in range(SHAFTS):
            shaft = self.shafts[s]
            speed_rad_s = shaft.ratio * parts.speed_rad_s[shaft.body]
            shaft.speed_rpm = speed_rad_s * RPM_PER_RAD_S
            self.loss_j += shaft.drag_nm * speed_rad_s * STEP_S
            if par.electric == 0:
                contact = parts.contacts[FIRST_CLUTCH + s]
                clutch = self.clutches[s]
                clutch.torque_nm = contact.torque_nm + shaft.film_nm
                clutch.locked = contact.stuck
                clutch.warm(par, contact.heat_w)
                shaft.torque_nm = clutch.torque_nm

    def _move_fork(self, par: PlantParameters, parts: Mechanism, f: int) -> None:
        fork = self.forks[f]
        fork.push(par, f)
        shaft = self.shafts[fork.side_shaft]
        was = fork.gear
        output_rpm = parts.speed_rad_s[OUTPUT] * RPM_PER_RAD_S
        fork.move(par, f, shaft.speed_rpm, output_rpm, shaft.torque_nm)
        if fork.gear != was and shaft.fork == f:
            self._release(par, parts, fork.side_shaft)
        elif fork.gear != was and shaft.fork < 0:
            self._couple(par, parts, f)
        self._place_sleeve(par, parts, f)

    def _place_sleeve(self, par: PlantParameters, parts: Mechanism, f: int) -> None:
        """A sleeve is a contact while its cone works, or as a second gear on a coupled shaft."""
        fork = self.forks[f]
        shaft = self.shafts[fork.side_shaft]
        contact = parts.contacts[FIRST_FORK + f]
        parts.press(
            FIRST_FORK + f, STEEL_NM if fork.gear != 0 and shaft.fork != f else fork.cone_nm
        )
        if contact.sliding_nm > 0.0:
            leverage = fork.side_ratio if par.fork_on_output[f] == 1 else 1.0
            contact.join(shaft.body, shaft.ratio / leverage, OUTPUT, fork.side_ratio / leverage)

    def _couple(self, par: PlantParameters, parts: Mechanism, f: int) -> None:
        """The dogs meet: the shaft and the output take one speed, and keep their momentum."""
        s = self.forks[f].side_shaft
        shaft = self.shafts[s]
        ratio = self.forks[f].side_ratio
        added_kg_m2 = shaft.inertia_kg_m2 * ratio * ratio
        slip_rad_s = parts.speed_rad_s[FIRST_SHAFT + s] / ratio - parts.speed_rad_s[OUTPUT]
        share = added_kg_m2 / (added_kg_m2 + self.output_inertia_kg_m2)
        parts.speed_rad_s[OUTPUT] += share * slip_rad_s
        parts.speed_rad_s[FIRST_SHAFT + s] = 0.0
        self.loss_j += 0.5 * share * self.output_inertia_kg_m2 * slip_rad_s * slip_rad_s
        shaft.fork = f
        shaft.gear = self.forks[f].gear
        self._place_shaft(par, parts, s, OUTPUT, ratio)

    def _release(self, par: PlantParameters, parts: Mechanism, s: int) -> None:
        shaft = self.shafts[s]
        parts.speed_rad_s[FIRST_SHAFT + s] = shaft.ratio * parts.speed_rad_s[OUTPUT]
        shaft.fork = -1
        shaft.gear = 0
        self._place_shaft(par, parts, s, FIRST_SHAFT + s, 1.0)
        for f in range(par.fork_count):
            if self.forks[f].side_shaft == s and self.forks[f].gear != 0 and shaft.fork < 0:
                self._couple(par, parts, f)

    def _place_shaft(
        self, par: PlantParameters, parts: Mechanism, s: int, body: int, ratio: float
    ) -> None:
        self.shafts[s].body = body
        self.shafts[s].ratio = ratio
        parts.contacts[FIRST_CLUTCH + s].join(ENGINE, 1.0, body, ratio)
        self.output_inertia_kg_m2 = par.output_inertia_kg_m2
        for i in range(SHAFTS):
            shaft = self.shafts[i]
            if shaft.body == OUTPUT:
                self.output_inertia_kg_m2 += shaft.inertia_kg_m2 * shaft.ratio * shaft.ratio
        parts.set_inertia(OUTPUT, self.output_inertia_kg_m2)
        for f in range(par.fork_count):
            self._place_sleeve(par, parts, f)

    def _move_pawl(self, par: PlantParameters, parts: Mechanism) -> None:
        requested = self.park_requested
        if requested and not self.park_engaged:
            speed_m_s = parts.speed_rad_s[OUTPUT] / par.final_ratio * par.wheel_radius_m
            self.park_engaged = abs(speed_m_s) * KMH_PER_M_S < PAWL_KMH
        self.park_engaged = self.park_engaged and requested
        self.pawl_ratcheting = requested and not self.park_engaged

"""The loop that shows a bench which others run, from its frames alone. It sends nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.cockpit.commands import Command
from shiftbench.cockpit.loop import Loop
from shiftbench.dbc.database import database
from shiftbench.dbc.values import MAX_FORKS, SHAFTS
from shiftbench.errors import InputError
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect, key_of
from shiftbench.hil.bus.pacing import SYSTEM_CLOCK, Clock, Pacer
from shiftbench.hil.car import Car
from shiftbench.hil.engines.packets import load_frame
from shiftbench.hil.nodes import Packet
from shiftbench.hil.rig.probes import Listener
from shiftbench.hil.rig.signals import SIGNAL_COUNT, TICKS_PER_S, Signal
from shiftbench.plant.fork import DOG_SHARE
from shiftbench.portable.frame import Frame
from shiftbench.portable.maths import GRAVITY_M_S2
from shiftbench.studies.recordings import shifts
from shiftbench.studies.recordings.raster import TIME

_SENSED = {
    "VehicleSpeed": Signal.SPEED_KMH,
    "Acceleration": Signal.ACCEL_M_S2,
    "EngineSpeed": Signal.INPUT_SPEED_RPM,
    "EngineTorque": Signal.INPUT_TORQUE_NM,
    "OutputSpeed": Signal.OUTPUT_SPEED_RPM,
    "Pedal": Signal.PEDAL_PCT,
    "Brake": Signal.BRAKE_PCT,
    "Lever": Signal.LEVER,
    "Program": Signal.PROGRAM,
    "ParkEngaged": Signal.PARK_ENGAGED,
    "Grade": Signal.GRADE_PCT,
    **{f"Shaft{s + 1}Speed": Signal.SHAFT1_SPEED_RPM + s for s in range(SHAFTS)},
    **{f"Clutch{s + 1}Pressure": Signal.CLUTCH1_PRESSURE_BAR + s for s in range(SHAFTS)},
    **{f"Clutch{s + 1}Temperature": Signal.CLUTCH1_TEMPERATURE_C + s for s in range(SHAFTS)},
    **{f"Fork{f + 1}Position": Signal.FORK1_POSITION_MM + f for f in range(MAX_FORKS)},
}
# The two speeds come in different frames, so even a locked clutch shows a little slip.
_LOCKED_RPM = 20.0
_SHIFT_SEARCH_TICKS = 25


class Listening(Loop):
    """Closes the transport when it is closed."""

    def __init__(
        self, car: Car, transport: Transport, mapping: Path | None, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        super().__init__(car, "listening")
        self._transport = transport
        forks = car.parameters.fork_count
        self._sides = (
            Dialect("plant", mapping, car.kind, forks),
            Dialect("controller", mapping, car.kind, forks),
        )
        self._messages = {message.frame_id: message for message in database().messages}
        self._listener = Listener()
        self._finder = shifts.RecordedShiftFinder()
        self._unsearched: list[list[float]] = []
        self._sensed: dict[str, Any] = {}
        self._row = [0.0] * SIGNAL_COUNT
        self._ticks = 0
        self._pacer = Pacer(catch_up=True, clock=clock)

    def obey(self, command: Command) -> None:
        raise InputError("this cockpit only listens; start it without --listen-only to drive")

    def turn(self) -> None:
        if not self._ticks:
            self._pacer.restart()
        self._pacer.wait()
        packets = self._receive()
        self._sensed[TIME] = self._row[Signal.TIME_S] = self._ticks / TICKS_PER_S
        for packet in packets:
            self._hear(packet)
        self._show(_completed(self.car, self._row, self._sensed), packets)
        self._ticks += 1
        self._search_for_shifts()

    def status(self) -> dict[str, Any]:
        found = self._finder.shifts
        return {
            "drive": 1,
            "shift": found[-1].as_dict() | {"beyond": []} if found else None,
            "faults": [],
            "warnings": [] if self._transport.connected else ["the adapter is gone"],
        }

    def close(self) -> None:
        self._transport.close()

    def _receive(self) -> list[Packet]:
        """Take both sides' frames, in our DBC."""
        heard = [(key_of(message), bytes(message.data)) for message in self._transport.receive()]
        return [
            (can_id, data)
            for side in self._sides
            for can_id, data in side.inbound([p for p in heard if p[0] in side.heard])
            if len(data) == self._messages[can_id].length
        ]

    def _hear(self, packet: Packet) -> None:
        self._listener.hear(load_frame(Frame(), packet), self._row)
        self._sensed |= self._messages[packet[0]].decode_simple(packet[1], decode_choices=False)

    def _search_for_shifts(self) -> None:
        names = (TIME, *shifts.SIGNALS)
        self._unsearched.append([self._sensed.get(name, np.nan) for name in names])
        if len(self._unsearched) == _SHIFT_SEARCH_TICKS:
            self._finder.feed(dict(zip(names, np.array(self._unsearched).T, strict=True)))
            self._unsearched = []


def _completed(car: Car, said: list[float], sensed: Mapping[str, float]) -> list[float]:
    """Add the sensors to what the controller says, and estimate what no frame holds."""
    par, row = car.parameters, said.copy()
    for name, signal in _SENSED.items():
        row[signal] = float(sensed.get(name, 0.0))
    for fork in range(par.fork_count):
        position_mm = row[Signal.FORK1_POSITION_MM + fork]
        if abs(position_mm) >= DOG_SHARE * par.fork_stroke_mm:
            gear = par.plus_gear[fork] if position_mm > 0 else par.minus_gear[fork]
            row[
                Signal.ODD_GEAR
                + (par.plus_shaft if gear == par.plus_gear[fork] else par.minus_shaft)[fork]
            ] = gear
    torques_nm = [row[Signal.INPUT_TORQUE_NM]] if car.kind == "ev" else _clutch_torques(car, row)
    for shaft, torque_nm in enumerate(torques_nm):
        ratio = car.ratios.get(int(row[Signal.ODD_GEAR + shaft]), 0.0)
        row[Signal.WHEEL_TORQUE_NM] += torque_nm * ratio * par.final_ratio * par.efficiency
    return row


def _clutch_torques(car: Car, row: list[float]) -> list[float]:
    """A slipping clutch carries what its pressure allows, and a locked one the engine's rest."""
    cal, torques_nm = car.calibration, [0.0] * SHAFTS
    locked = []
    for s in range(SHAFTS):
        pressure_bar = row[Signal.CLUTCH1_PRESSURE_BAR + s]
        capacity_nm = float(np.interp(pressure_bar, cal.clutch_pressure_bar, cal.clutch_axis_nm))
        slip_rpm = row[Signal.INPUT_SPEED_RPM] - row[Signal.SHAFT1_SPEED_RPM + s]
        if capacity_nm > 0 and abs(slip_rpm) < _LOCKED_RPM:
            row[Signal.CLUTCH1_LOCKED + s] = 1.0
            locked.append((s, capacity_nm))
        elif row[Signal.ODD_GEAR + s]:
            torques_nm[s] = capacity_nm if slip_rpm > 0 else -capacity_nm
    for s, capacity_nm in locked:
        if row[Signal.ODD_GEAR + s]:
            ratio = car.ratios[int(row[Signal.ODD_GEAR + s])] * cal.final_ratio
            accel_m_s2 = row[Signal.ACCEL_M_S2] - GRAVITY_M_S2 * 0.01 * row[Signal.GRADE_PCT]
            flywheel_nm = cal.engine_inertia_kg_m2 * ratio * accel_m_s2 / cal.wheel_radius_m
            rest_nm = row[Signal.INPUT_TORQUE_NM] - flywheel_nm - sum(torques_nm)
            torques_nm[s] = min(max(rest_nm, -capacity_nm), capacity_nm)
    row[Signal.CLUTCH1_TORQUE_NM : Signal.CLUTCH1_TORQUE_NM + SHAFTS] = torques_nm
    return torques_nm

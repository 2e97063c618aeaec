"""A controller that is an FMU. The bench does its CAN driver's work: packing, counters and CRCs."""

import ctypes
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from fmpy.fmi2 import FMU2Slave  # type: ignore[import-untyped]
from fmpy.fmi3 import FMU3Slave  # type: ignore[import-untyped]

from shiftbench.dbc.coding import to_raw
from shiftbench.dbc.protection import CRC_THIRD
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.external.host.wiring import Link, Port, Slot, Wiring

# An FMU that can't tell a missing frame from a value waits this long for each to come once.
_START_TICKS = 10
_COUNTER_SHIFT = 52
_C_TYPES: dict[str, Any] = {
    "Real": ctypes.c_double,
    "Float64": ctypes.c_double,
    "Float32": ctypes.c_float,
    "Integer": ctypes.c_int32,
    **{
        f"{sign}Int{bits}": getattr(ctypes, f"c_{sign.lower()}int{bits}")
        for sign in ("", "U")
        for bits in (8, 16, 32, 64)
    },
}


class _Log:
    """Takes the place of stdout, where FMPy prints the FMU's log, and keeps the last line."""

    last = ""

    def write(self, text: str) -> int:
        self.last = text.strip() or self.last
        return sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


class _Bank:
    """Variables that are set or got together, with one call for each type."""

    def __init__(self, fmu: Any, version: int, verb: str, slots: Iterable[Slot | None]) -> None:
        self._fmu = fmu
        self._calls: list[Callable[[Any], object]] = []
        # The buffer and the index at which each slot's value lies.
        self.places: dict[Slot, tuple[Any, int]] = {}
        by_type: dict[str, list[Slot]] = {}
        for slot in filter(None, slots):
            by_type.setdefault(slot.type, []).append(slot)
        for kind, group in by_type.items():
            whole = {slot.reference: slot.starts for slot in group}
            c_type = _C_TYPES.get(kind, ctypes.c_int if version == 2 else ctypes.c_bool)
            starts = [_converter(kind)(start) for each in whole.values() for start in each]
            values = (c_type * len(starts))(*starts)
            references = (ctypes.c_uint * len(whole))(*whole)
            arguments = (references, len(whole), values, len(values))[: version + 1]
            function = getattr(fmu, f"fmi{version}{verb}{kind}")
            self._calls.append(partial(lambda f, a, instance: f(instance, *a), function, arguments))
            first, offsets = 0, {}
            for reference, each in whole.items():
                offsets[reference], first = first, first + len(each)
            self.places |= {s: (values, offsets[s.reference] + s.element) for s in group}

    def put(self, slot: Slot | None, value: float) -> None:
        if slot is not None:
            values, index = self.places[slot]
            values[index] = _converter(slot.type)(value)

    def exchange(self) -> None:
        for call in self._calls:
            call(self._fmu.component)


class _Receiver:
    """Puts the whole, new frames of one message into the inputs."""

    def __init__(self, link: Link, bank: _Bank) -> None:
        self.link = link
        self.heard = False
        self.count = 0
        self.counter = -1
        self._places = [(p, *bank.places[p.slot], _converter(p.slot.type)) for p in link.ports]

    def take(self, data: bytes) -> None:
        if len(data) != 8:
            return
        word = int.from_bytes(data, "little")
        if self.link.protected:
            counter = word >> _COUNTER_SHIFT & 15
            if counter == self.counter or data[7] != _crc(self.link.can_id, data[:7]):
                return
            self.counter = counter
        self.heard = True
        self.count += 1
        for port, values, index, convert in self._places:
            _, shift, mask, sign_bit, _, _, factor, offset, table, _ = port
            raw = (word >> shift & mask ^ sign_bit) - sign_bit
            values[index] = convert(table[raw] if raw in table else raw * factor + offset)


class _Sender:
    """Packs the outputs of one message."""

    def __init__(self, link: Link, bank: _Bank) -> None:
        self._link = link
        self._counter = 0
        self._frames = bank.places[link.frames] if link.frames else None
        self._places = [(port, *bank.places[port.slot]) for port in link.ports]

    def send(self, tick: int, answer: list[tuple[int, bytes]]) -> None:
        link, frames = self._link, self._frames
        if not (frames[0][frames[1]] if frames else tick % link.cycle_ticks == 0):
            return
        word = link.blank
        for port, values, index in self._places:
            word |= _raw(port, values[index]) << port.shift
        data = word.to_bytes(8, "little")
        if link.protected:
            data = (word | self._counter << _COUNTER_SHIFT).to_bytes(7, "little")
            data += bytes([_crc(link.can_id, data)])
            self._counter = (self._counter + 1) & 15
        answer.append((link.can_id, data))


class FmuController:
    """The FMU is initialised in its first step, so that it starts from real inputs."""

    def __init__(self, folder: str, wiring: Wiring) -> None:
        self._wiring = wiring
        self._log = sys.stdout = _Log()
        kind = FMU2Slave if wiring.version == 2 else FMU3Slave
        try:
            self._fmu = kind(
                guid=wiring.token, modelIdentifier=wiring.identifier, unzipDirectory=folder
            )
        except Exception as error:  # FMPy raises nothing narrower.
            reason = str(error).replace(f"{folder}/", "")
            raise InputError(f"its binary can't be loaded ({reason}); export it again") from None
        self._running = self._reset_due = False
        self._steps = 0

    def start(self) -> None:
        """Power it up. One that has an input for that keeps its instance, and so its memory."""
        wiring = self._wiring
        self._reset_due = self._running and wiring.reset is not None
        if not self._reset_due:
            self._guarded(self.close)
        taken = [s for link in wiring.inputs for s in (*_slots(link), link.counter)]
        self._inputs = self._bank("Set", [*taken, wiring.reset, *wiring.held_inputs])
        self._outputs = self._bank("Get", [s for link in wiring.outputs for s in _slots(link)])
        for slot, value in wiring.held_inputs.items():
            self._inputs.put(slot, value)
        self._receivers = {link.can_id: _Receiver(link, self._inputs) for link in wiring.inputs}
        self._senders = [_Sender(link, self._outputs) for link in wiring.outputs]
        self._waited = self._ticks = 0

    def tick(self, frames: Sequence[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        """Make one step."""
        receivers = self._receivers
        for can_id, data in frames:
            if can_id in receivers:
                receivers[can_id].take(data)
        if not self._ticks and self._waited < _START_TICKS:
            self._waited += 1
            if not all(each.heard or each.link.frames for each in receivers.values()):
                return []
        if self._ticks % self._wiring.every == 0:
            self._guarded(self._step)
        answer: list[tuple[int, bytes]] = []
        for sender in self._senders:
            sender.send(self._ticks, answer)
        self._ticks += 1
        return answer

    def close(self) -> None:
        """End the instance, which may have files of its own to finish."""
        if self._running:
            self._running = False
            self._fmu.terminate()
            getattr(self._fmu, f"fmi{self._wiring.version}FreeInstance")(self._fmu.component)

    def _step(self) -> None:
        wiring, inputs = self._wiring, self._inputs
        for receiver in self._receivers.values():
            inputs.put(receiver.link.frames, receiver.count)
            inputs.put(receiver.link.counter, max(receiver.counter, 0))
            receiver.count = 0
        inputs.put(wiring.reset, self._reset_due)
        self._reset_due = False
        if not self._running:
            self._initialise()
        inputs.exchange()
        for _ in range(wiring.substeps):
            result = self._fmu.doStep(self._steps * wiring.step_s, wiring.step_s)
            self._steps += 1
            if wiring.version == 3 and result[1]:
                raise BenchError("asked to end the simulation")
        self._outputs.exchange()

    def _initialise(self) -> None:
        fmu, wiring = self._fmu, self._wiring
        fmu.instantiate()
        parameters = self._bank("Set", wiring.parameters)
        for slot, value in wiring.parameters.items():
            parameters.put(slot, value)
        parameters.exchange()
        if wiring.version == 2:
            fmu.setupExperiment()
        fmu.enterInitializationMode()
        self._inputs.exchange()
        fmu.exitInitializationMode()
        self._running, self._steps = True, 0

    def _bank(self, verb: str, slots: Iterable[Slot | None]) -> _Bank:
        return _Bank(self._fmu, self._wiring.version, verb, slots)

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._running = False
            said = f"; it logged {self._log.last}" if self._log.last else ""
            raise BenchError(f"stopped ({str(error).rstrip('.')}{said})") from None


def _slots(link: Link) -> list[Slot | None]:
    return [*(port.slot for port in link.ports), link.frames]


def _crc(can_id: int, data: bytes) -> int:
    crc = CRC_THIRD[CRC_THIRD[0xFF ^ can_id & 0xFF] ^ can_id >> 8]
    for byte in data:
        crc = CRC_THIRD[crc ^ byte]
    return crc ^ 0xFF


def _raw(port: Port, value: float) -> int:
    slot, _, mask, _, low, high, factor, offset, table, closed = port
    if value != value:
        raise BenchError(f"gave NaN for {slot.name}")
    if value in table:
        return table[int(value)] & mask
    if closed:
        raise BenchError(f"gave {value:g} for {slot.name}, which none of its `values` is")
    return to_raw((value - offset) / factor, low, high, mask)


def _saturating(bits: int, signed: bool) -> Callable[[float], int]:
    low, high = (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)
    return lambda value: low if value < low else high if value > high else round(value)


_CONVERTERS: dict[str, Callable[[float], Any]] = {
    kind: float
    if kind.startswith(("Real", "Float"))
    else _saturating(8 * ctypes.sizeof(c_type), signed=kind[0] != "U")
    for kind, c_type in _C_TYPES.items()
} | {"Boolean": bool}
_converter = _CONVERTERS.__getitem__

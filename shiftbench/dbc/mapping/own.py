"""The project's own DBC, in the terms that mappings use."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Literal

from shiftbench.dbc.database import CONTROLLER_NODE, DBC_PATH
from shiftbench.dbc.fields import Field, Message
from shiftbench.dbc.load import load_dbc
from shiftbench.dbc.mapping.binding import Binding, BusMapping
from shiftbench.dbc.mapping.protection import Checksum, Counter, Protection
from shiftbench.dbc.mapping.schema import Side

Kind = Literal["dct", "ev"]

_REQUIRED = (
    *("EngineSpeed", "EngineTorque", "DriverTorque", "Shaft1Speed", "OutputSpeed"),
    *("VehicleSpeed", "Pedal", "Brake", "Lever", "TorqueMode", "TorqueRequest"),
)
_REQUIRED_BY_KIND = {
    "dct": (
        "Shaft2Speed",
        "Clutch1Pressure",
        "Clutch2Pressure",
        "Clutch1Request",
        "Clutch2Request",
    ),
    "ev": ("SpeedRequest",),
}
# What an optional signal reads when a mapping leaves it out. Any other reads 0.
DEFAULTS = {"EngineRunning": 1, "Ignition": 1, "OilTemperature": 80, "TractionLimit": 32_000}


def required_signals(kind: Kind, forks: int) -> list[str]:
    """Return the signals without which a gearbox can't be driven."""
    numbers = range(1, forks + 1)
    of_forks = [f"Fork{n}{part}" for n in numbers for part in ("Position", "Target", "Force")]
    return [*_REQUIRED, *_REQUIRED_BY_KIND[kind], *of_forks]


@cache
def own_mapping() -> BusMapping:
    """Return the project's DBC, with every signal of its cyclic messages bound to itself.

    A translated frame goes out only while all its signals are fresh, so a message that may never
    come is not offered to mappings.
    """
    messages = load_dbc(DBC_PATH)
    protections = {name: _protection(message) for name, message in messages.items()}
    cyclic = [message for message in messages.values() if message.cycle_ms]
    bindings = {
        name: Binding(signal, message.name, signal)
        for message in cyclic
        for name, signal in message.fields.items()
        if name not in protections[message.name].signals
    }
    senders: dict[str, Side] = {
        message.name: "controller" if CONTROLLER_NODE in message.senders else "plant"
        for message in cyclic
    }
    return BusMapping(DBC_PATH.name, messages, protections, bindings, senders=senders)


def key_positions(packets: Iterable[tuple[int, bytes]]) -> Iterator[bool]:
    """Yield whether the ignition is on, for each of the project's frames that says so unharmed."""
    own = own_mapping()
    ignition = own.bindings["Ignition"]
    message, protection = own.messages[ignition.message], own.protections[ignition.message]
    for key, data in packets:
        fits = key == message.key and len(data) == message.length
        if fits and protection.count_in(data) is not None:
            yield bool(ignition.read(data))


def recognise(messages: Mapping[str, Message], source: str) -> BusMapping:
    """Describe a DBC that comes without a mapping: it may hold the project's own messages."""
    own = own_mapping()
    shared = {name for name in messages if _same_layout(messages[name], own.messages.get(name))}
    bindings = {
        name: Binding(binding.ours, binding.message, messages[binding.message].fields[name])
        for name, binding in own.bindings.items()
        if binding.message in shared and name in messages[binding.message].fields
    }
    return BusMapping(source, messages, {name: own.protections[name] for name in shared}, bindings)


def _same_layout(message: Message, own: Message | None) -> bool:
    if own is None or (message.key, message.length) != (own.key, own.length):
        return False
    shared = message.fields.keys() & own.fields.keys()
    return bool(shared) and all(_place(message.fields[n]) == _place(own.fields[n]) for n in shared)


def _place(signal: Field) -> tuple[object, ...]:
    return signal.first, signal.shift, signal.bits, signal.order, signal.unit


def _protection(message: Message) -> Protection:
    counter = message.fields.get(f"{message.name}Counter")
    crc = message.fields.get(f"{message.name}Crc")
    if counter is None or crc is None:
        return Protection()
    identifier = message.key.to_bytes(2, "little")
    return Protection(
        Counter(counter, 0, counter.mask), Checksum.standard(crc, "crc8_sae_j1850", identifier)
    )

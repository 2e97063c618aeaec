"""Several DBCs as one set of messages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from shiftbench.dbc.fields import Message
from shiftbench.dbc.load import load_dbc


def load_dbcs(
    files: Sequence[tuple[str, Path]], notes: list[str] | None = None
) -> tuple[dict[str, Message], dict[str, str]]:
    """Return the messages of DBCs that are each given with their bus or "", and their buses.

    A name that several DBCs use stands for none of them: it gets the bus's or the file's in front,
    as in `car.Status`.
    """
    loaded = [(bus, path, load_dbc(path, notes)) for bus, path in dict.fromkeys(files)]
    uses = Counter(name for *_, held in loaded for name in {n.casefold() for n in held})
    files_on = Counter(bus for bus, *_ in loaded)
    labels: list[str] = []
    messages, buses = {}, {}
    for bus, path, held in loaded:
        label = bus if bus and files_on[bus] == 1 else path.stem
        labels.append(f"{label}_{len(labels) + 1}" if label in labels else label)
        for name, message in held.items():
            if uses[name.casefold()] > 1:
                message = replace(message, name=f"{labels[-1]}.{name}")
            messages[message.name] = message
            if bus:
                buses[message.name] = bus
    return messages, buses

"""Finds adapters, listens to a bus, and says what is wrong with it."""

import contextlib
import io
import os
import threading
from collections import Counter
from dataclasses import dataclass, field

import can
from serial.tools import list_ports

from shiftbench.dbc.fields import id_text
from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.hil.adapters.link import Counters
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.budget import Cyclic
from shiftbench.hil.bus.dialect import cyclic_frames, key_of
from shiftbench.hil.bus.losses import Losses
from shiftbench.hil.bus.pacing import PERIOD_S, SYSTEM_CLOCK, Clock, Pacer

# Drivers that look only at this computer. Others search the network, which nobody asked for.
_LOCAL_DRIVERS = ("socketcan", "pcan", "kvaser", "vector", "ixxat", "systec", "cantact")
_RATE_TOLERANCE = 0.2
NO_TRAFFIC_MEND = (
    "Check the other node's power, the bit rate, that CAN-H and CAN-L aren't swapped, and for 60 "
    "ohms between them with the power off. A node alone with a listener gets no acknowledgement "
    "and may have given up. `shiftbench tcu` is silent until it hears a rig. An SLCAN adapter that "
    "neither answers commands nor has a silent mode stays closed to a listener."
)


def adapters() -> list[str]:
    """One line for each serial port and CAN adapter, with the flags that open it."""
    lines = []
    for port in sorted(list_ports.comports()):
        usable = os.name != "posix" or os.access(port.device, os.R_OK | os.W_OK)
        what = "serial port" if port.description == "n/a" else port.description
        denied = "" if usable else "; no permission: join its group, often dialout"
        lines.append(f"-i slcan -c {port.device}   ({what}{denied})")
    # Some drivers print that their library is missing.
    with contextlib.redirect_stdout(io.StringIO()):
        found = can.detect_available_configs(_LOCAL_DRIVERS)
    return lines + [f"-i {config['interface']} -c {config['channel']}" for config in found]


@dataclass(slots=True)
class Hearing:
    """What was on a bus for a while."""

    duration_s: float
    counters: Counters
    losses: Losses
    # The frames that the rig and the controller should send, by key.
    expected: dict[str, dict[int, Cyclic]]
    counts: Counter[int] = field(default_factory=Counter)
    lengths: dict[int, int] = field(default_factory=dict)


def listen(
    transport: Transport,
    mapping: BusMapping,
    duration_s: float,
    stop: threading.Event,
    clock: Clock = SYSTEM_CLOCK,
) -> Hearing:
    """Count the frames on the bus."""
    rig, controller = cyclic_frames(mapping, "plant"), cyclic_frames(mapping, "controller")
    expected = {"rig": rig, "controller": controller}
    hearing = Hearing(0.0, transport.counters, Losses(mapping), expected)
    pacer, start_s = Pacer(catch_up=True, clock=clock), clock.perf_counter()
    for _ in range(max(1, round(duration_s / PERIOD_S))):
        pacer.wait()
        for message in transport.receive():
            if not message.is_remote_frame:
                key, data = key_of(message), bytes(message.data)
                hearing.counts[key] += 1
                hearing.lengths[key] = len(data)
                hearing.losses.see(key, data, clock.perf_counter())
        if stop.is_set():
            break
    hearing.duration_s = clock.perf_counter() - start_s
    return hearing


def traffic_lines(hearing: Hearing) -> list[str]:
    """The rate of each expected message, and a sum of the others."""
    expected = hearing.expected["rig"] | hearing.expected["controller"]
    width = max((len(frame.name) for frame in expected.values()), default=0)
    lines = [
        f"{id_text(key):>8}  {frame.name:<{width}}  {hearing.counts[key] / hearing.duration_s:4.0f}"
        f" of {1 / frame.period_s:.0f} frames/s"
        for key, frame in expected.items()
        if hearing.counts[key]
    ]
    if others := [count for key, count in hearing.counts.items() if key not in expected]:
        rate = sum(others) / hearing.duration_s
        lines.append(f"{len(others)} other identifiers, {rate:,.0f} frames/s")
    return lines


def findings(hearing: Hearing, may_be_idle: bool = False) -> list[str]:
    """What is wrong, each with what to try. One side alone on the bus is not wrong."""
    found = _line_findings(hearing)
    sides = hearing.expected
    present = {side: sent for side, sent in sides.items() if sent.keys() & hearing.counts.keys()}
    if not hearing.counts and not may_be_idle:
        found.append(f"No traffic in {hearing.duration_s:.1f} s. {NO_TRAFFIC_MEND}")
    elif hearing.counts and not present and any(sides.values()):
        found.append(
            "There is traffic, but all the frames of a rig or a controller are missing. If they "
            "speak another DBC, give --mapping."
        )
    for side, sent in present.items():
        if missing := [
            f"{f.name} ({id_text(k)})" for k, f in sent.items() if not hearing.counts[k]
        ]:
            found.append(f"Missing frames from the {side}: {', '.join(missing)}.")
        for key in sorted(sent.keys() & hearing.counts.keys()):
            found += _message_findings(hearing, key, sent[key])
    return found


def absent_sides(hearing: Hearing) -> list[str]:
    """For each side that wasn't heard at all, the frames that it would send."""
    return [
        f"No {side} is on the bus; missing: {', '.join(frame.name for frame in sent.values())}."
        for side, sent in hearing.expected.items()
        if sent and not sent.keys() & hearing.counts.keys()
    ]


def _line_findings(hearing: Hearing) -> list[str]:
    counters, losses = hearing.counters, hearing.losses
    # Listening begins in the middle of a frame, which is worth less than one line of garbage.
    garbage = counters.garbage_bytes if counters.garbage_bytes > 30 else 0
    candidates = (
        (garbage, "garbage bytes. Check the baud rate, and whether it speaks slcan or serial."),
        (counters.cut_frames, "cut frames. The serial line is too slow or the cable is poor."),
        (counters.error_frames, "error frames. Check the bit rate and the termination."),
        (counters.adapter_refusals, "refusals by the adapter. Check the bit rate and the wiring."),
        (counters.bus_offs, "times bus-off. Check the bit rate, the wiring and the termination."),
        (counters.disconnects, "disconnects. Check the USB cable and the adapter's power."),
        (losses.damaged, "frames with a wrong checksum. Check the sender's scheme."),
        (losses.lost, "lost frames, going by their counters. The adapter or line is overloaded."),
    )
    return [f"{count:,} {words}" for count, words in candidates if count]


def _message_findings(hearing: Hearing, key: int, frame: Cyclic) -> list[str]:
    found = []
    count, wanted = hearing.counts[key], hearing.duration_s / frame.period_s
    if abs(count - wanted) > _RATE_TOLERANCE * wanted + 1:
        cause = "Two nodes may be sending it." if count > wanted else "Check its sender's cycle."
        found.append(
            f"{frame.name} comes {count / hearing.duration_s:.0f} times a second, not "
            f"{1 / frame.period_s:.0f}. {cause}"
        )
    if hearing.lengths[key] != frame.length:
        found.append(
            f"{frame.name} has {hearing.lengths[key]} bytes, not {frame.length}. Its identifier "
            "may belong to another DBC."
        )
    return found

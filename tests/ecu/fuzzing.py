"""Seeded random XCP and ISO-TP input, most of it near enough to sense to get deep into the ECU."""

import math
import random
import struct
from collections import Counter

from shiftbench.calibration.validation import problems
from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.xcp_codes import Command
from shiftbench.firmware_gen.native import build
from shiftbench.hil.services.node import NODE_ENTRIES, EcuNode
from shiftbench.portable.items import declared_items
from tests.hil.services.support import FIRST_TOOL_ID, dct7, host_a2l

ITEMS = list(declared_items(Calibration).values())
UDS_STARTS = [
    "1001", "1003", "1101", "14ffffff", "14072000", "1901ff", "1902ff", "1903", "190a",
    "1904c1000001", "22f189", "220110", "220120f182", "22" + "f189" * 20, "31010201", "3e80",
]  # fmt: skip


class Noise:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.waiting = []

    def frames(self, *makers):
        """The frames of one tick."""
        count = self.chance.choice((1, 2, 3, 4, 4, 12))
        while len(self.waiting) < count:
            self.waiting += map(self.damaged, self.chance.choice(makers)())
        frames, self.waiting = self.waiting[:count], self.waiting[count:]
        return frames

    def damaged(self, packet):
        can_id, data = packet[0], bytearray(packet[1])
        if self.chance.random() < 0.04 and data:
            data[self.chance.randrange(len(data))] = self.byte()
        if self.chance.random() < 0.02:
            data = (data + self.chance.randbytes(8))[: self.chance.randint(0, 8)]
        return can_id, bytes(data)

    def byte(self):
        return self.chance.choice((0, 0, 0, 1, 1, 2, 4, 7, 0x80, 0xFF, self.chance.randrange(256)))

    def address(self):
        start, size = host_a2l().segment
        base = self.chance.choice((start, start + size, 0x20000000, 0x20000060, 0, 2**31))
        return struct.pack("<I", (base + self.chance.randint(-8, 24)) % 2**32)

    def xcp(self):
        maker = self.chance.choice((self._command, self._command, self._write, self._daq))
        return [(0x7F0, bytes(data)) for data in [b"\xff\0", *maker()]]

    def _command(self):
        code = self.chance.choice([*Command, self.chance.randrange(256)])
        tail = self.chance.choice((self.address(), bytes(self.byte() for _ in range(4))))
        return [
            b"\xf6\0\0\0" + self.address(),
            [code, self.byte(), self.byte(), self.byte(), *tail],
        ]

    def _write(self):
        item = self.chance.choice(ITEMS)
        old = getattr(dct7().calibration, item.name)
        values = [self._value(item, each) for each in (old if item.size > 1 else [old])]
        if item.integer:
            values = [round(each) if abs(each) < 1e9 else -1 for each in values]
        data = struct.pack(f"<{item.size}{'i' if item.integer else 'f'}", *values)[:255]
        pieces = [(at, data[at : at + 6]) for at in range(0, len(data), 6)]
        if self.chance.random() < 0.5:
            frames = [[0xEF if at else 0xF0, len(data) - at, *piece] for at, piece in pieces]
        else:
            frames = [[0xF0, len(piece), *piece] for _, piece in pieces]
        page = self.chance.choice((b"\xeb\3\0\0", b"\xeb\3\0\0", b"\xeb\1\0\1", b"\xe4\0\1\0\0"))
        return [page, struct.pack("<B3xI", 0xF6, host_a2l().address(item.name)), *frames]

    def _value(self, item, old):
        if self.chance.random() > 1.5 / item.size:
            return old
        inside = self.chance.uniform(item.low, item.high)
        odd = self.chance.choice((math.nan, math.inf, -0.0, 1e-44, 3e38, -1))
        return self.chance.choice((item.low, item.high, inside, inside, old * 1.01, odd))

    def _daq(self):
        odts = self.chance.choice((1, 2, 20, 21))
        frames = [[0xD6], [0xD5, 0, 1, 0], [0xD4, 0, 0, 0, odts], [0xD3, 0, 0, 0, 0, 2]]
        entries = [[0xE1, 0xFF, self.byte(), 0, *self.address()] for _ in range(3)]
        mode = [0xE0, self.chance.choice((0, 0x10)), 0, 0, 0, 0, self.byte(), 0]
        return [*frames, [0xE2, 0, 0, 0, 0, 0], *entries, mode, [0xDE, 1, 0, 0]]

    def isotp(self):
        can_id = self.chance.choice((0x7E1, 0x7E1, 0x7DF))
        request = bytes.fromhex(self.chance.choice(UDS_STARTS))
        request += self.chance.randbytes(self.chance.choice((0, 0, 0, 0, 1, 9, 60)))
        if len(request) < 8:
            frames = [[len(request), *request]]
        else:
            frames = [[0x10, len(request), *request[:6]]]
            for number, at in enumerate(range(6, len(request), 7), 1):
                frames.append([0x20 | number & 15, *request[at : at + 7]])
        frames += [[0x30, self.byte(), self.byte()]] * self.chance.randint(0, 4)
        frames += [self.chance.randbytes(8)] * (self.chance.random() < 0.3)
        return [(can_id, bytes(data)) for data in frames]


def control_part(packets):
    return [packet for packet in packets if packet[0] < FIRST_TOOL_ID]


def tally(counts, packets):
    assert len(packets) <= 56
    for can_id, data in packets:
        kind = {0x7E9: f"uds {data[0] >> 4}", 0x7F1: f"xcp {data[0]:02x}"}.get(can_id)
        counts[kind] += 1


def with_writes_off(library, drive, seed, counts):
    """The control frames equal those of a controller that has no services at all."""
    node, noise = EcuNode(dct7(), compiled=library), Noise(seed)
    # Until it has heard the car, the ECU may be reset.
    heard = 1 + next(tick for tick, (_, outputs) in enumerate(drive) if outputs)
    for inputs, _ in drive[:heard]:
        node.tick(inputs)
    for inputs, outputs in drive[heard:]:
        sent = node.tick([*noise.frames(noise.xcp, noise.isotp), *inputs])
        assert control_part(sent) == outputs
        tally(counts, sent)
    assert not node.tuned


def with_writes_on(library, drive, seed, counts):
    """XCP changes nothing but tunable values, and the controller only ever sees valid ones."""
    node, noise = EcuNode(dct7(), xcp_writes=True, compiled=library), Noise(seed)
    ecu, fixed, checked = node._ecu, dct7().calibration, None
    reference = bytes(node._reference)
    for inputs, outputs in drive:
        before = bytes(ecu.controller)
        sent = node.serve(noise.frames(noise.xcp))
        assert bytes(ecu.controller) == before
        assert bytes(node._reference) == reference
        if ecu.xcp.pages.ecu_page == 0 and bytes(node._working) != checked:
            checked, cal = bytes(node._working), node.calibration()
            assert problems(cal) == []
            assert all(
                getattr(cal, i.name) == getattr(fixed, i.name) for i in ITEMS if i.structural
            )
            counts["new calibrations"] += 1
        tally(counts, sent)
        assert len(control_part(node.tick(inputs))) >= min(len(outputs), 4)


def on_a_quiet_bus(library, ticks, seed, counts):
    """Resets and routines are allowed here. The Python original must answer alike."""
    nodes = [EcuNode(dct7(), "python", True, compiled=each) for each in (library, None)]
    noise = Noise(seed)
    for _ in range(ticks):
        frames = noise.frames(noise.xcp, noise.isotp, noise.isotp)
        compiled, original = (node.serve(frames) for node in nodes)
        assert compiled == original
        tally(counts, compiled)


def fuzz(drive, seeds):
    """Raise on any fault; else count what was answered."""
    library, counts = build(NODE_ENTRIES, sanitize=True), Counter()
    for seed in seeds:
        with_writes_off(library, drive, seed, counts)
        with_writes_on(library, drive, seed, counts)
        on_a_quiet_bus(library, len(drive), seed, counts)
    return counts

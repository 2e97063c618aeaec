"""Speaks raw frames to an ECU. Requests and answers are written in hex, as in the standards."""

import struct

from shiftbench.hil.services.node import EcuNode
from tests.hil.services.support import dct7, host_a2l


def floats(*values):
    return struct.pack(f"<{len(values)}f", *values)


class Master:
    """A connected XCP master."""

    def __init__(self, engine, xcp_writes=True):
        self.node = EcuNode(dct7(), engine, xcp_writes)
        self.ask("ff00")

    def send(self, *commands):
        packets = [(0x7F0, bytes.fromhex(command)) for command in commands]
        return [data.hex() for _, data in self.node.serve(packets)]

    def ask(self, command):
        """Work on a whole page is answered some steps later."""
        answers = self.send(command)
        for _ in range(100):
            answers = answers or self.send()
        return answers[0]

    def seek(self, name, offset=0):
        address = host_a2l().address(name) if isinstance(name, str) else name
        assert self.ask("f6000000" + struct.pack("<I", address + offset).hex()) == "ff"

    def download(self, data, piece=6):
        """Write in standard mode, and return the first refusal or the last answer."""
        for at in range(0, len(data), piece):
            part = data[at : at + piece]
            answer = self.ask(f"f0{len(part):02x}{part.hex()}")
            if answer != "ff":
                break
        return answer

    def write(self, name, data, offset=0):
        self.seek(name, offset)
        return self.download(data)

    @property
    def cal(self):
        return self.node.calibration()


def isotp_ask(wire, request, can_id=0x7E1):
    """Send a single frame, and return the whole answer, or None."""
    data = bytes.fromhex(request)
    answers = [d for i, d in wire([(can_id, bytes([len(data)]) + data)]) if i == 0x7E9]
    if not answers:
        return None
    (first,) = answers
    if first[0] < 0x10:
        return first[1 : 1 + first[0]].hex()
    rest = [*wire([(0x7E1, bytes.fromhex("300000"))]), *wire([]), *wire([])]
    return (first[2:] + b"".join(d[1:] for i, d in rest if i == 0x7E9))[: first[1]].hex()

"""How a tool reaches an ECU: frames out, frames in, 10 ms at a time."""

import time
from collections.abc import Callable, Sequence

from can import Message

from shiftbench.errors import BenchError
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.pacing import PERIOD_S
from shiftbench.hil.nodes import Packet

# Sends these frames, lets 10 ms pass and returns what arrived. A node's `tick` is one.
Wire = Callable[[Sequence[Packet]], Sequence[Packet]]
PATIENCE_TICKS = 100


class NoAnswerError(BenchError):
    """The ECU kept silent."""

    def __init__(self, protocol: str, request_id: int, answer_id: int) -> None:
        super().__init__(
            f"no {protocol} answer on 0x{answer_id:X} to a request on 0x{request_id:X}. Check that "
            "the ECU or `shiftbench tcu` runs on this bus; `shiftbench doctor` shows what is there."
        )


def over(transport: Transport) -> Wire:
    """Make a wire of a real bus."""

    def exchange(packets: Sequence[Packet]) -> Sequence[Packet]:
        transport.send(Message(arbitration_id=i, data=d, is_extended_id=False) for i, d in packets)
        time.sleep(PERIOD_S)
        arrived = transport.receive()
        return [(m.arbitration_id, bytes(m.data)) for m in arrived if not m.is_extended_id]

    return exchange

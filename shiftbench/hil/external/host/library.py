"""A controller that is a shared library with four C functions."""

import ctypes
from collections.abc import Sequence
from ctypes import POINTER, c_char_p, c_int32, c_uint32
from typing import Any

from shiftbench.errors import BenchError, InputError

# The frames of one step that reach the bus, and those after which the step is given up.
OUTBOX_FRAMES = 16
MOST_FRAMES = 1000
ENDLESS = "sends frames without end; shiftbench_transmit must return 0 after the last one"
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "shiftbench_start": (c_int32,),
    "shiftbench_receive": (None, c_uint32, c_char_p, c_uint32),
    "shiftbench_step": (None,),
    "shiftbench_transmit": (c_uint32, POINTER(c_uint32), c_char_p),
}


class LibraryController:
    """`functions` are those of a step, for a caller in C."""

    def __init__(self, path: str) -> None:
        try:
            loaded = ctypes.CDLL(path)
        except OSError as error:
            reason = str(error).replace(f"{path}: ", "")
            raise InputError(
                f"can't be loaded ({reason}); give an FMU, or a shared library that was built for "
                "this machine with all that it needs"
            ) from None
        if missing := [name for name in _FUNCTIONS if not hasattr(loaded, name)]:
            raise InputError(f'does not export {", ".join(missing)}; in C++, add extern "C"')
        self._start, *self.functions = (
            ctypes.CFUNCTYPE(*types)((name, loaded)) for name, types in _FUNCTIONS.items()
        )

    def start(self) -> None:
        """Power it up, for the first time or again."""
        if status := self._start():
            raise BenchError(f"refused to start (shiftbench_start returned {status})")

    def tick(self, frames: Sequence[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        """Make one step, as pump.c does."""
        receive, step, transmit = self.functions
        for key, payload in frames:
            receive(key, bytes(bytearray(payload.ljust(8, b"\0"))), len(payload))
        step()
        answer: list[tuple[int, bytes]] = []
        for _ in range(MOST_FRAMES):
            can_id, data = c_uint32(), ctypes.create_string_buffer(64)
            if not (length := transmit(can_id, data)):
                return answer
            if can_id.value <= 0x7FF and length <= 8:
                answer.append((can_id.value, data.raw[:length]))
            if len(answer) > OUTBOX_FRAMES:
                del answer[max(range(len(answer)), key=lambda i: (answer[i][0], i))]
        raise BenchError(ENDLESS)

"""The image's store.c, built for this machine on a flash in memory."""

import ctypes
from functools import cache
from pathlib import Path

from shiftbench.calibration.block import Block
from shiftbench.controller.step import Controller
from shiftbench.firmware_gen.c99.kinds import Record
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import STRICT_FLAGS, find_compiler
from shiftbench.firmware_gen.cortex_m.build import Firmware
from shiftbench.firmware_gen.native.mirrors import Mirrors, fetch, store
from tests.hil.services.support import dct7

SECTOR_BYTES = 4096
_CONTROLLER = Record(Controller)
_MIRROR = Mirrors(float32=False, methods=lambda _: {}).c_type(_CONTROLLER)


@cache
def _library():
    files = Firmware(Block(dct7().calibration, "dct7")).sources()
    files["flash_host.c"] = Path(__file__).with_name("flash_host.c").read_text()
    units = ["flash_host.c", "store.c", "generated/ecu_checksum.c"]
    flags = [*STRICT_FLAGS, "-O2", "-fPIC", "-shared", "-Igenerated", *units]
    library = ctypes.CDLL(str(cached_build(find_compiler(), flags, ".so", None, lambda: files)))
    library.save.restype = ctypes.c_bool
    return library


def memory_of(controller):
    """Give the bytes of a controller's C struct."""
    mirror = _MIRROR()
    store(mirror, _CONTROLLER, controller, "controller")
    return bytes(mirror)


def controller_of(memory):
    return fetch(_MIRROR.from_buffer_copy(memory), _CONTROLLER, Controller())


NEW = memory_of(Controller())


class Flash:
    """Controllers go in and come out as the bytes of their struct."""

    def __init__(self, content=b"\xff" * 2 * SECTOR_BYTES):
        self._library = _library()
        self.content = (ctypes.c_uint8 * (2 * SECTOR_BYTES)).in_dll(self._library, "flash")
        self.erasures = (ctypes.c_int32 * 2).in_dll(self._library, "erasures")
        self.worn_at = ctypes.c_int32.in_dll(self._library, "worn_at")
        self._misuses = ctypes.c_int32.in_dll(self._library, "misuses")
        self.erasures[:], self.worn_at.value, self._misuses.value = (0, 0), -1, 0
        self.start(content)

    def start(self, content=None):
        """Power up, with other content if it is given."""
        if content is not None:
            ctypes.memmove(self.content, content, len(content))
        memory = ctypes.create_string_buffer(NEW, len(NEW))
        self._library.store_load(memory)
        assert self._misuses.value == 0
        return memory.raw

    def save(self, memory, cut_after=-1, spared_bits=0xFF):
        return self._library.save(memory, cut_after, spared_bits)

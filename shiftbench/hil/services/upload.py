"""Fetches the tuned calibration from an ECU over XCP, and saves it."""

import struct
import zlib
from pathlib import Path

from shiftbench.calibration.block import unpack_values
from shiftbench.calibration.json_file import json_text
from shiftbench.calibration.validation import validate
from shiftbench.ecu.checks import LAYOUT_NAME, PAGE_BYTES
from shiftbench.ecu.identifiers import XCP_MASTER_ID, XCP_SLAVE_ID
from shiftbench.ecu.pages import FOR_XCP, WORKING
from shiftbench.ecu.xcp import DAQ_RUNNING
from shiftbench.ecu.xcp_codes import ERROR_PACKET, POSITIVE_PACKET, Command
from shiftbench.errors import BenchError, InputError
from shiftbench.files.output import write_atomic
from shiftbench.files.text import StrPath
from shiftbench.hil.services.wire import PATIENCE_TICKS, NoAnswerError, Wire

_UPLOAD_BYTES = 224


def check_save_path(path: Path | None) -> None:
    """Refuse at the start a name under which the JSON would be lost, or couldn't be read again."""
    if path and (path.suffix.lower() != ".json" or path.is_dir() or not path.parent.is_dir()):
        raise InputError(f"--save-calibration {path}: name a .json file in a folder that exists")


def save_page(path: StrPath, page: bytes, design_name: str) -> None:
    """Write a page as JSON. One that was left half edited is written too, and then reported."""
    cal = unpack_values(page)
    write_atomic(path, json_text(cal, design_name))
    validate(cal, f"{path} is saved, but needs mending")


def read_working_page(wire: Wire) -> bytes:
    """Upload the working page, and leave the ECU as it was found."""
    _ask(wire, [Command.CONNECT, 0])
    (length,) = struct.unpack("<3xI", _ask(wire, [Command.GET_ID, 0], 7))
    name = _upload(wire, min(length, _UPLOAD_BYTES)).decode("ascii", errors="replace")
    if not name.endswith(LAYOUT_NAME):
        raise BenchError(f"the ECU runs {name!r}, whose items differ; use that release to read it")
    seen_page = _ask(wire, [Command.GET_CAL_PAGE, FOR_XCP, 0], 3)[2]
    _ask(wire, [Command.SET_CAL_PAGE, FOR_XCP, 0, WORKING])
    address = _ask(wire, [Command.GET_SEGMENT_INFO, 0, 0, 0, 0], 7)[3:]
    _ask(wire, [Command.SET_MTA, 0, 0, 0, *address])
    page = _upload(wire, PAGE_BYTES)
    _ask(wire, [Command.SET_MTA, 0, 0, 0, *address])
    checksum = _ask(wire, [Command.BUILD_CHECKSUM, *struct.pack("<3xI", PAGE_BYTES)], 7)[3:]
    _ask(wire, [Command.SET_CAL_PAGE, FOR_XCP, 0, seen_page])
    # Disconnecting would end somebody's measurement.
    if not _ask(wire, [Command.GET_STATUS], 1)[0] & DAQ_RUNNING:
        _ask(wire, [Command.DISCONNECT])
    if checksum != struct.pack("<I", zlib.crc32(page)):
        raise BenchError("the calibration changed, or was garbled, while it was read; try again")
    return page


def _upload(wire: Wire, length: int) -> bytes:
    counts = (min(_UPLOAD_BYTES, length - at) for at in range(0, length, _UPLOAD_BYTES))
    return b"".join(_ask(wire, [Command.UPLOAD, count], count) for count in counts)


def _ask(wire: Wire, command: list[int], length: int = 0) -> bytes:
    """Send a command, and return this many bytes of its answer."""
    outgoing, answer = [(XCP_MASTER_ID, bytes(command))], b""
    for _ in range(PATIENCE_TICKS):
        for can_id, data in wire(outgoing):
            if can_id != XCP_SLAVE_ID or not data:
                continue
            if data[0] == ERROR_PACKET:
                name = Command(command[0]).name
                raise BenchError(f"the ECU refused {name} with XCP error 0x{data[1:2].hex()}")
            if data[0] == POSITIVE_PACKET:
                answer += data[1:]
                if len(answer) >= length:
                    return answer[:length]
        outgoing = []
    raise NoAnswerError("XCP", XCP_MASTER_ID, XCP_SLAVE_ID)

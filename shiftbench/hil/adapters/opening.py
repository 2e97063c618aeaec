"""Opens the transport that the settings name, and says why when it can't."""

import errno
import logging
import time
from functools import partial
from typing import Any

import can

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters import binary, slcan
from shiftbench.hil.adapters.line import LINE_INTERFACES, Line
from shiftbench.hil.adapters.links import PythonCanLink, SlcanLink, StreamLink
from shiftbench.hil.adapters.ports import open_port
from shiftbench.hil.adapters.settings import BenchSettings, bus_config
from shiftbench.hil.adapters.transport import Counters, Link, Transport

# A script may start the hub and its clients at the same moment.
_HUB_START_S = 3.0
# How each driver is told not even to acknowledge frames.
_SILENT_MODES: dict[str, dict[str, Any]] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "nixnet": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
    "systec": {"state": can.BusState.PASSIVE},
    "vector": {"listen_only": True},
}

# python-can logs what it also raises, and without a handler that would be printed as well.
logging.getLogger("can").addHandler(logging.NullHandler())


def open_transport(settings: BenchSettings) -> Transport:
    """Open the bus. Raises InputError for settings that can't work, else BenchError."""
    config = bus_config(settings)
    listen_only = settings.listen_only or bool(config.get("listen_only"))
    if config["interface"] in LINE_INTERFACES:
        connect = partial(_open_line, config, Line.from_config(config), listen_only)
    else:
        connect = partial(_open_python_can, config, listen_only)
    give_up_s = time.monotonic() + min(_HUB_START_S, settings.wait_s)
    while True:
        try:
            return Transport(connect, listen_only)
        except OSError as error:
            if not isinstance(error, ConnectionRefusedError) or time.monotonic() > give_up_s:
                raise BenchError(f"can't open {bus_name(config)}: {explain(error)}") from None
        time.sleep(0.1)


def bus_name(config: dict[str, Any]) -> str:
    """The interface and the channel, as a message names them."""
    channel = config["channel"]
    return str(config["interface"]) + ("" if channel is None else f" {channel}")


def explain(error: OSError) -> str:
    """What an error on opening means, and the mend."""
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there. Start `shiftbench hub`, and use the URL that it prints."
    # On Windows, pyserial gives no number and quotes the cause in its message.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return "another program has it open. Close that one; `shiftbench hub` is for sharing."
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "no permission. Join the device's group (often `sudo usermod -aG dialout $USER`) "
            "and log in again."
        )
    if error.errno in (errno.ENOENT, errno.ENODEV) or "FileNotFoundError(" in str(error):
        return "no such device. Plug it in; `shiftbench doctor` lists what is there."
    if error.errno == errno.EAFNOSUPPORT:
        return "this kernel has no SocketCAN. Try `sudo modprobe can_raw`, or another interface."
    reason = str(error.strerror or error).rstrip(".")
    return f"{reason}. Check the channel and the driver; `shiftbench doctor` lists what is there."


def _open_line(config: dict[str, Any], line: Line, listen_only: bool, counters: Counters) -> Link:
    is_slcan = config["interface"] == "slcan"
    bitrate_command = _bitrate_command(config) if is_slcan else None
    try:
        port = open_port(line.port, line.baud, line.rtscts)
    except (ValueError, OverflowError) as error:
        raise InputError(f"the channel '{config['channel']}' can't be used: {error}") from None
    if not is_slcan:
        return StreamLink(port, binary.encode, binary.Decoder(counters))
    try:
        time.sleep(line.boot_s)
        return SlcanLink(port, counters, bitrate_command, listen_only)
    except BaseException:
        port.close()
        raise


def _bitrate_command(config: dict[str, Any]) -> bytes | None:
    timing, bitrate = config.get("timing"), config.get("bitrate")
    if isinstance(timing, can.BitTiming):
        try:
            registers = timing.recreate_with_f_clock(8_000_000)
        except ValueError as error:
            raise InputError(f"an SLCAN adapter can't make this bit timing: {error}") from None
        return f"s{registers.btr0:02X}{registers.btr1:02X}".encode()
    if bitrate is None:
        return None
    if bitrate not in slcan.BITRATE_COMMANDS:
        rates = ", ".join(map(str, slcan.BITRATE_COMMANDS))
        raise InputError(f"SLCAN has no bit rate {bitrate}; choose one of {rates}")
    return slcan.BITRATE_COMMANDS[bitrate]


def _open_python_can(config: dict[str, Any], listen_only: bool, counters: Counters) -> Link:
    silent = _SILENT_MODES.get(config["interface"], {}) if listen_only else {}
    try:
        return PythonCanLink(can.Bus(ignore_config=True, **(config | silent)), counters)
    except OSError:
        raise
    except Exception as error:  # A missing vendor library raises anything, even NameError.
        raise OSError(f"its driver says: {error}") from error

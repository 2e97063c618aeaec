"""Opens the transport that the settings name, and says why when it can't."""

import errno
import logging
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

import can

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters import binary, drivers, slcan
from shiftbench.hil.adapters.line import LINE_INTERFACES, Line
from shiftbench.hil.adapters.link import Counters, Link
from shiftbench.hil.adapters.links import PythonCanLink, StreamLink
from shiftbench.hil.adapters.ports import PyserialPort, open_port
from shiftbench.hil.adapters.settings import BenchSettings, bus_config, each_bus
from shiftbench.hil.adapters.slcan_link import Setup, SlcanLink
from shiftbench.hil.adapters.threaded import ThreadedLink
from shiftbench.hil.adapters.transport import Connect, Transport

T = TypeVar("T")
# A script may start the hub and its clients at the same moment.
_HUB_START_S = 3.0

# python-can logs what it also raises, and without a handler that would be printed as well.
logging.getLogger("can").addHandler(logging.NullHandler())


def _warn(text: str) -> None:
    print(
        f"{text} It sends no frames, but it acknowledges others', and at a wrong bit rate it "
        "spoils them.",
        file=sys.stderr,
        flush=True,
    )


def open_transport(settings: BenchSettings, not_silent: Callable[[str], None] = _warn) -> Transport:
    """Open the buses. Raises InputError for settings that can't work, else BenchError.

    `not_silent` is told before a listener joins a bus on which it will acknowledge frames.
    """
    first, *others = (_connector(bus, not_silent) for bus in each_bus(settings).values())
    transport = _opened(Transport, *first, settings.wait_s)
    try:
        for other in others:
            _opened(transport.add_bus, *other, settings.wait_s)
    except BaseException:
        transport.close()
        raise
    return transport


def _connector(
    settings: BenchSettings, not_silent: Callable[[str], None]
) -> tuple[str, Connect, bool]:
    """Check one bus's settings. Return its name, what opens it, and whether it only listens."""
    config = bus_config(settings)
    name = bus_name(config)
    listen_only = settings.listen_only or bool(config.get("listen_only"))

    @cache  # Not again each time that it is plugged back in.
    def say(reason: str) -> None:
        not_silent(f"{name} can't listen silently: {reason}.")

    if config["interface"] in LINE_INTERFACES:
        line = Line.from_config(config)
        bitrate = _slcan_bitrate(config) if config["interface"] == "slcan" else None
        setup = Setup(name, bitrate, listen_only, line.is_virtual(), say)
        return name, partial(_open_line, config, line, setup), listen_only
    drivers.check_bitrate(config, name)
    return name, partial(_open_python_can, config, say if listen_only else None), listen_only


def _opened(
    start: Callable[[Connect, bool], T],
    name: str,
    connect: Connect,
    listen_only: bool,
    wait_s: float,
) -> T:
    give_up_s = time.perf_counter() + min(_HUB_START_S, wait_s)
    while True:
        try:
            return start(connect, listen_only)
        except OSError as error:
            if not isinstance(error, ConnectionRefusedError) or time.perf_counter() > give_up_s:
                raise BenchError(f"can't open {name}: {explain(error)}") from None
        time.sleep(0.1)


def has_a_bitrate(settings: BenchSettings) -> bool:
    """Whether this is an adapter of this computer whose bit rate is given in plain bit/s."""
    config = bus_config(settings)
    if config["interface"] in LINE_INTERFACES:
        is_set_here = config["interface"] == "slcan" and "://" not in str(config["channel"])
    else:
        is_set_here = drivers.driver_of(config["interface"]).takes_bitrate
    return is_set_here and bool(config.get("bitrate")) and not config.get("timing")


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


def _open_line(config: dict[str, Any], line: Line, setup: Setup, counters: Counters) -> Link:
    try:
        port = open_port(line.port, line.baud, line.rtscts)
    except (ValueError, OverflowError) as error:
        raise InputError(f"the channel '{config['channel']}' can't be used: {error}") from None
    try:
        link: Link
        if config["interface"] == "slcan":
            time.sleep(line.boot_s)
            link = SlcanLink(port, counters, setup)
        else:
            if setup.listen_only and not setup.is_virtual:
                setup.not_silent("this framing has no command for it")
            link = StreamLink(port, binary.encode, binary.Decoder(counters))
    except BaseException:
        port.close()
        raise
    return ThreadedLink(link, reads=False) if isinstance(port, PyserialPort) else link


def _slcan_bitrate(config: dict[str, Any]) -> int | can.BitTiming | None:
    timing, bitrate = config.get("timing"), config.get("bitrate")
    if isinstance(timing, can.BitTiming):
        try:
            return timing.recreate_with_f_clock(8_000_000)
        except ValueError as error:
            raise InputError(f"an SLCAN adapter can't make this bit timing: {error}") from None
    if bitrate is not None and bitrate not in slcan.BITRATE_COMMANDS:
        rates = ", ".join(map(str, slcan.BITRATE_COMMANDS))
        raise InputError(f"SLCAN has no bit rate {bitrate}; choose one of {rates}")
    return bitrate


def _open_python_can(
    config: dict[str, Any], not_silent: Callable[[str], None] | None, counters: Counters
) -> Link:
    """`not_silent` is None unless the adapter is only to listen."""
    driver = drivers.driver_of(config["interface"])
    if not_silent and (reason := drivers.why_not_silent(config)):
        not_silent(reason)
    try:
        bus = can.Bus(ignore_config=True, **{**config, **(driver.silent if not_silent else {})})
    except OSError:
        raise
    except Exception as error:  # A missing vendor library raises anything, even NameError.
        raise OSError(f"its driver says: {error}") from error
    link = PythonCanLink(bus, counters, driver)
    return ThreadedLink(link, reads=True) if driver.no_wait_s is None else link

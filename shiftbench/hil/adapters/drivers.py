"""How python-can's interfaces differ, going by its source at version 4.6."""

import contextlib
import ctypes
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import can

from shiftbench.errors import InputError

# canCHANNEL_CAP_SILENT_MODE in Kvaser's canlib.h.
_KVASER_HAS_SILENT_MODE = 0x0020_0000


@dataclass(frozen=True, slots=True)
class Driver:
    """The defaults are those of a driver about which nothing is known."""

    # False if the system sets the bit rate, or there is none.
    takes_bitrate: bool = True
    is_virtual: bool = False
    # The arguments that keep it from even acknowledging frames.
    silent: Mapping[str, Any] = field(default_factory=dict)
    # The time-out with which `recv` returns at once; None if it or `send` may wait all the same.
    no_wait_s: float | None = None
    # The method that empties its transmit queue. Not simply `flush_tx_buffer`: on Vector that sends
    # a frame, and on IXXAT and CANalyst-II it waits for ever for the frames to leave.
    discard: str | None = None
    # It takes no more than a moment's frames, so it needs no emptying.
    has_short_queue: bool = False
    # Its error frames have SocketCAN's flags in their identifier.
    flags_errors: bool = False


_PASSIVE = {"state": can.BusState.PASSIVE}
_DRIVERS = {
    "cantact": Driver(silent={"monitor": True}),
    "etas": Driver(discard="flush_tx_buffer"),
    "gs_usb": Driver(has_short_queue=True, flags_errors=True),
    "kvaser": Driver(silent={"driver_mode": False}, no_wait_s=0, discard="flush_tx_buffer"),
    "nican": Driver(discard="reset"),
    "nixnet": Driver(silent={"listen_only": True}, discard="reset"),
    "pcan": Driver(silent=_PASSIVE, no_wait_s=0, discard="reset"),
    "seeedstudio": Driver(silent={"operation_mode": "silent"}),
    "socketcan": Driver(takes_bitrate=False, no_wait_s=0, has_short_queue=True, flags_errors=True),
    "socketcand": Driver(takes_bitrate=False),
    "systec": Driver(silent=_PASSIVE, discard="flush_tx_buffer"),
    "udp_multicast": Driver(takes_bitrate=False, is_virtual=True, no_wait_s=0),
    # With 0, it spins until `time.time` has moved.
    "vector": Driver(silent={"listen_only": True}, no_wait_s=-1, discard="reset"),
    "virtual": Driver(takes_bitrate=False, is_virtual=True, no_wait_s=0),
}


def driver_of(interface: str) -> Driver:
    """What is known about an interface."""
    return _DRIVERS.get(interface, Driver())


class NoBitrateError(InputError):
    """Drivers and adapters have a default, and at a wrong one they spoil every frame on the bus."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} needs the bus's bit rate, such as -b 500000: a wrong guess would disturb the "
            "bus. `shiftbench doctor` finds it if the adapter can listen silently."
        )


def states_bitrate(config: Mapping[str, Any]) -> bool:
    """Whether the settings give a bit rate, in any of python-can's ways."""
    return any(config.get(key) for key in ("bitrate", "timing", "nom_brp"))


def check_bitrate(config: Mapping[str, Any], name: str) -> None:
    """Refuse settings with which the driver would choose a bit rate of its own."""
    if driver_of(config["interface"]).takes_bitrate and not states_bitrate(config):
        raise NoBitrateError(name)
    if config["interface"] == "pcan" and not (config.get("timing") or config.get("fd")):
        from can.interfaces.pcan.basic import PCAN_BITRATES

        if config.get("bitrate") not in PCAN_BITRATES:  # It would take 500 kbit/s without a word.
            rates = ", ".join(map(str, sorted(PCAN_BITRATES)))
            raise InputError(f"pcan has no bit rate {config.get('bitrate')}; choose one of {rates}")


def why_not_silent(config: Mapping[str, Any]) -> str | None:
    """Why this adapter will acknowledge frames although it is only to listen; None if it won't."""
    interface, driver = config["interface"], driver_of(config["interface"])
    if interface == "socketcan":
        is_virtual = str(config["channel"]).startswith("vcan")
        return None if is_virtual else "only `ip link set … listen-only on` can silence it"
    if interface == "kvaser" and _kvaser_lacks_silent_mode(config["channel"]):
        return "this model has no silent mode"
    return None if driver.silent or driver.is_virtual else "python-can has no silent mode for it"


def _kvaser_lacks_silent_mode(channel: Any) -> bool:
    with contextlib.suppress(Exception):  # Without its library, opening fails as well, and says so.
        from can.interfaces.kvaser import canlib, constants

        bits = ctypes.c_uint32()
        item = constants.canCHANNELDATA_CHANNEL_CAP
        canlib.canGetChannelData(int(channel), item, ctypes.byref(bits), ctypes.sizeof(bits))
        return not bits.value & _KVASER_HAS_SILENT_MODE
    return False

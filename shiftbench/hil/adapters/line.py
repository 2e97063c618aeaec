"""The serial line between the computer and an `slcan` or `serial` adapter."""

import os
from dataclasses import dataclass
from typing import Any, Self

from serial.tools import list_ports

from shiftbench.errors import InputError

LINE_INTERFACES = ("slcan", "serial")
_DEFAULT_BAUD = 115_200
# As in python-can: many boards restart when their port is opened.
_ADAPTER_BOOT_S = 2.0
# USB vendors of UART bridges: FTDI, Silicon Labs, WCH and Prolific.
_UART_BRIDGES = (0x0403, 0x10C4, 0x1A86, 0x067B)


@dataclass(frozen=True, slots=True)
class Line:
    """A port and how to open it."""

    port: str
    stated_baud: int | None
    rtscts: bool
    stated_boot_s: float | None

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        """Read python-can's arguments for `slcan` or `serial`."""
        if not config["channel"]:
            raise InputError(
                f"-i {config['interface']} needs a port, such as -c /dev/ttyACM0, -c COM3 or the "
                "URL that `shiftbench hub` prints; `shiftbench doctor` lists the ports"
            )
        port, _, suffix = str(config["channel"]).partition("@")
        baud = suffix or config.get("tty_baudrate", config.get("baudrate"))
        if baud is not None and not (str(baud).isdecimal() and int(baud) > 0):
            raise InputError(f"'{baud}' is not a baud rate; write it like {port}@921600")
        boot_s = config.get("sleep_after_open")
        if boot_s is not None and not (isinstance(boot_s, int | float) and 0 <= boot_s <= 60):
            raise InputError(f"sleep_after_open is '{boot_s}'; give 0 to 60 seconds")
        return cls(port, None if baud is None else int(baud), bool(config.get("rtscts")), boot_s)

    @property
    def baud(self) -> int:
        """The rate that the port is set to."""
        return self.stated_baud or _DEFAULT_BAUD

    @property
    def boot_s(self) -> float:
        """How long an SLCAN adapter is left alone after its port is opened."""
        if self.stated_boot_s is not None:
            return self.stated_boot_s
        return 0.0 if self.is_virtual() else _ADAPTER_BOOT_S

    def limiting_baud(self) -> int | None:
        """The rate that limits the line; None for sockets, ptys and adapters that are all USB."""
        if self.stated_baud is not None:
            return self.stated_baud
        if self.is_virtual():
            return None
        device = os.path.realpath(self.port) if os.name == "posix" else self.port
        vendor = next((port.vid for port in list_ports.comports() if port.device == device), None)
        return self.baud if vendor is None or vendor in _UART_BRIDGES else None

    def is_virtual(self) -> bool:
        """Whether this is a URL or a pty, and no port of this computer."""
        if "://" in self.port:
            return True
        device = os.path.realpath(self.port)
        # The second is a pty on macOS; Linux spells its UARTs with a capital S.
        return device.startswith(("/dev/pts/", "/dev/ttys"))

"""An SLCAN adapter, which is asked what it is, told its bit rate, and opened."""

import contextlib
import re
import time
from collections.abc import Callable
from dataclasses import dataclass

import can

from shiftbench.errors import InputError
from shiftbench.hil.adapters import slcan
from shiftbench.hil.adapters.drivers import NoBitrateError
from shiftbench.hil.adapters.link import Counters
from shiftbench.hil.adapters.links import StreamLink
from shiftbench.hil.adapters.ports import Port

# How long an answer may take. At first less on a pty or socket, where often none will ever come.
_FIRST_ANSWER_S, _ANSWER_S = 0.15, 0.5
_POLL_S = 0.002
_SETTLING_S = 0.01
_LINE = re.compile(rb"[^\r\a]*[\r\a]")
_VERSION = re.compile(rb"(?i)canable|cantact|weact|^v\w{2}")
# What a peer on a null-modem cable says as it sets up its own end.
_COMMAND = re.compile(rb"[VCOLN?]|[SM]\d")


@dataclass(frozen=True, slots=True)
class Setup:
    """How an adapter is to be opened."""

    name: str
    bitrate: int | can.BitTiming | None
    listen_only: bool
    # A socket or a pty, which may have no CAN bus behind it.
    is_virtual: bool
    # Told the reason before a listener is opened that will acknowledge frames. It may raise.
    not_silent: Callable[[str], None]


class SlcanLink(StreamLink):
    """Never writes an empty line, at which CANable's firmware repeats its last command."""

    _AFTER_A_TEAR = b"?" + slcan.OK

    def __init__(self, port: Port, counters: Counters, setup: Setup) -> None:
        super().__init__(port, slcan.encode, slcan.Decoder(counters))
        self._counters = counters
        self._closing = [b"C"]
        # Read with the last answer, and so the start of the traffic.
        self._unread = b""
        self._patience_s = _FIRST_ANSWER_S if setup.is_virtual else _ANSWER_S
        port.read()
        # The first V only ends a line that an earlier program may have left half written.
        answers = self._ask(b"V", b"C", b"V")
        time.sleep(_SETTLING_S)
        answers.append(port.read())  # So that nothing older passes for the answer to what follows.
        self._version = next(filter(_VERSION.search, answers), b"").lower()
        is_canable = re.search(b"canable|cantact", self._version) is not None
        self._patience_s = _ANSWER_S if len(answers) > 3 else 0.0
        self._has_a_bus = not setup.is_virtual or (bool(self._version) and not self._is_hub())
        if setup.bitrate is not None:
            self._command(self._bitrate_command(setup.bitrate, is_canable), "the bit rate")
        elif self._has_a_bus:
            raise NoBitrateError(setup.name)
        if setup.listen_only and is_canable:
            setup.not_silent("CANable's slcan firmware leaves its silent mode when it opens")
        elif setup.listen_only and self._open_silent():
            return
        elif setup.listen_only and self._has_a_bus:
            setup.not_silent("it refuses the commands for a silent mode")
        elif b"weact" in self._version:
            self._ask(b"M0")  # It keeps a silent mode that a killed listener has left.
        self._command(b"O", "to open")

    def read(self) -> list[can.Message]:
        if self._unread:
            unread, self._unread = self._unread, b""
            return self._decoder.feed(unread) + super().read()
        return super().read()

    def revive(self) -> None:
        if self._has_a_bus:
            self._counters.restarts += 1
            self._unwritten += _lines(b"C", b"O")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._write_lines(*self._closing)
        super().close()

    def _is_hub(self) -> bool:
        return self._version == slcan.HUB_VERSION.lower() and slcan.HUB_NAME in self._ask(b"N")

    def _bitrate_command(self, bitrate: int | can.BitTiming, is_canable: bool) -> bytes:
        """Refuse what this firmware would pass over, or take for another rate, without a word."""
        like_canable = is_canable or b"weact" in self._version
        if isinstance(bitrate, can.BitTiming) and not like_canable:
            return f"s{bitrate.btr0:02X}{bitrate.btr1:02X}".encode()
        lacks = {800_000 if like_canable else 750_000} if self._version else set()
        if is_canable and b"canable2" not in self._version:
            lacks.add(83_300)
        rates = [rate for rate in slcan.BITRATE_COMMANDS if not (self._has_a_bus and rate in lacks)]
        if isinstance(bitrate, can.BitTiming) or bitrate not in rates:
            raise InputError(
                f"this adapter can't be set to that bit rate; give -b and one of "
                f"{', '.join(map(str, rates))}"
            )
        return slcan.BITRATE_COMMANDS[bitrate]

    def _open_silent(self) -> bool:
        """An adapter that doesn't know L stays closed, so trying it can't disturb the bus."""
        if self._ask(b"L") != [slcan.REFUSED]:
            return True
        # A CANable may accept M1 too, so it is believed only from one that has named itself.
        if not self._version or self._ask(b"M1") != [b""]:
            return False
        self._closing.append(b"M0")
        self._command(b"O", "to open")
        return True

    def _command(self, command: bytes, what: str) -> None:
        if self._ask(command) == [slcan.REFUSED]:
            raise OSError(f"the adapter refused {what} ({command.decode()})")

    def _ask(self, *commands: bytes) -> list[bytes]:
        """Return the answers that come in time: b"" for yes, a bell for no, or a line of text."""
        self._write_lines(*commands)
        answers: list[bytes] = []
        data, give_up_s = self._unread, time.perf_counter() + self._patience_s
        self._unread = b""
        while self._patience_s and len(answers) < len(commands):
            if found := _LINE.match(data):
                data, line = data[found.end() :], found[0].strip(b"\r\n")
                if line.endswith(slcan.REFUSED):
                    answers.append(slcan.REFUSED)
                elif not (_COMMAND.fullmatch(line) or _looks_like_traffic(line)):
                    answers.append(line)
                continue
            is_late, more = time.perf_counter() > give_up_s, self._port.read()
            data = data[-slcan.LONGEST_LINE :] + more
            if is_late and (not more or time.perf_counter() > give_up_s + _ANSWER_S):
                break
            if not more:
                time.sleep(_POLL_S)
        self._unread = data if commands[-1] in (b"O", b"L") else b""
        return answers

    def _write_lines(self, *commands: bytes) -> None:
        self._unwritten += _lines(*commands)
        give_up_s = time.perf_counter() + _ANSWER_S
        while not self._flush():
            if time.perf_counter() > give_up_s:
                raise OSError("the port takes no bytes")
            time.sleep(_POLL_S)


def _lines(*commands: bytes) -> bytes:
    return b"".join(command + slcan.OK for command in commands)


def _looks_like_traffic(line: bytes) -> bool:
    """A frame, or the end of one that was under way when the port was opened."""
    return re.fullmatch(rb"[tTrRx]?[0-9A-Fa-f]+", line) is not None

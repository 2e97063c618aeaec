"""The Cortex-M image in QEMU, stepped in lockstep over its serial port."""

import contextlib
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from shiftbench.calibration.block import Block
from shiftbench.controller.learned import Learned
from shiftbench.errors import BenchError
from shiftbench.firmware_gen.c99.kinds import Record
from shiftbench.firmware_gen.cortex_m.build import Firmware, cached_image
from shiftbench.firmware_gen.cortex_m.toolchain import M3, TARGETS, Core, require_toolchain
from shiftbench.firmware_gen.native.mirrors import Mirrors, fetch, store
from shiftbench.hil.car import Car
from shiftbench.hil.nodes import ControllerNode, Packet

QEMU = "qemu-system-arm"
# The board's clock follows the instructions, 32 ns for each, so that a busy host trips no watchdog.
INSTRUCTION_NS = 32
COUNTED_TIME = f"shift={INSTRUCTION_NS.bit_length() - 1}"
# Far more than a step takes, even on a busy machine.
ANSWER_TIMEOUT_S = 30.0
_END = b"\r"
_LEARNED = Record(Learned)
# Ctrl-C is for the bench, which then ends the run in good order.
_DEAF_TO_CTRL_C: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
# QEMU does not notice when the bench is killed. This process does, since its input then ends.
_GUARD = "import os, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), 15)"


class Emulator:
    """One QEMU process that runs a HEX file, and the lines on its serial port."""

    def __init__(
        self, hex_text: str, core: Core = M3, *, reboots: bool = False, idles: bool = True
    ) -> None:
        """Without `reboots`, a reset ends QEMU. Without `idles`, it skips the time asleep."""
        program = shutil.which(QEMU)
        if program is None:
            raise BenchError(f"{QEMU} was not found; install QEMU and put it on the PATH")
        self._folder = Path(tempfile.mkdtemp(prefix="shiftbench-qemu-"))
        (self._folder / "image.hex").write_text(hex_text, encoding="ascii")
        with (self._folder / "errors").open("wb") as errors:
            self._process = subprocess.Popen(
                [
                    *(program, "-machine", core.machine, "-nodefaults", "-nic", "none"),
                    *("-display", "none", "-device", "loader,file=image.hex"),
                    *("-icount", f"{COUNTED_TIME},sleep={'on' if idles else 'off'}"),
                    *([] if reboots else ["-no-reboot"]),
                    # The multiplexer has a buffer, without which each byte waits for the guest.
                    *("-chardev", "stdio,id=uart,mux=on,signal=off", "-serial", "chardev:uart"),
                ],
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                **_DEAF_TO_CTRL_C,
            )
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self._process.pid)],
            stdin=subprocess.PIPE,
            **_DEAF_TO_CTRL_C,
        )
        self.close = weakref.finalize(self, _stop, [guard, self._process], self._folder)
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        reader = (self._process.stdout, self._lines)
        threading.Thread(target=_read_lines, args=reader, daemon=True).start()
        # The firmware greets with an empty line. Before that, its UART takes nothing in.
        self.read_line()

    def write(self, data: bytes) -> None:
        """Send bytes to the UART."""
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(data)
            self._process.stdin.flush()
        except (OSError, ValueError):
            raise self._stopped() from None

    def read_line(self) -> bytes:
        """Wait for the next line from the UART."""
        try:
            line = self._lines.get(timeout=ANSWER_TIMEOUT_S)
        except queue.Empty:
            raise self._failure(f"gave no answer for {ANSWER_TIMEOUT_S:g} s") from None
        if line is None:
            raise self._stopped()
        return line

    def _stopped(self) -> BenchError:
        status = self._process.wait()
        # With -no-reboot, QEMU takes a reset for a wish to quit.
        if status == 0:
            return self._failure(
                "stopped: the firmware reset the processor, or QEMU was told to quit"
            )
        return self._failure(f"stopped: QEMU ended with status {status}")

    def _failure(self, what: str) -> BenchError:
        errors = self._folder / "errors"
        said = errors.read_text(errors="replace").splitlines() if self.close.alive else []
        # The board has an Ethernet chip, and QEMU warns that it is connected to nothing.
        complaints = [line for line in said if "has no peer" not in line]
        self.close()
        return BenchError("\n".join([f"the ECU in QEMU {what}", *complaints[-5:]]))


class EmulatedController(ControllerNode):
    """The car's firmware as a node on the bench. XCP and UDS frames pass like any others."""

    can_reset = True

    def __init__(
        self,
        car: Car,
        *,
        hex_text: str | None = None,
        target: str = "cortex-m",
        reboots: bool = False,
    ) -> None:
        """Build the image, unless `hex_text` gives one, and start it."""
        core = TARGETS[target]
        self._facts: dict[str, Any] = {"emulator": f"QEMU {core.machine}"}
        if hex_text is None:
            block, toolchain = Block(car.calibration, car.name), require_toolchain(core=core)
            image = cached_image(Firmware(block, float32=core.has_fpu), toolchain)
            hex_text = image.hex_text(block.to_bytes())
            self._facts["compiler"] = toolchain.compiler.name
        self._stored = Mirrors(float32=core.has_fpu, methods=lambda _: {}).c_type(_LEARNED)
        self._emulator = Emulator(hex_text, core, reboots=reboots)
        if car.learned != Learned():
            stored = self._stored()
            store(stored, _LEARNED, car.learned, "learned")
            self._ask(b"G" + bytes(stored).hex().encode())

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Send the frames, have the firmware make one step, and collect what it sends."""
        lines = [f"t{can_id:03X}{len(data)}{data.hex()}\r" for can_id, data in frames]
        try:
            return self._step("".join(lines))
        except BaseException:
            self.close()  # The rest of this answer would be taken for the next one.
            raise

    def reset(self) -> None:
        """Restart the controller."""
        self._ask(b"P")

    def learned(self) -> Learned | None:
        """Read the learned values out of the ECU, if it still runs."""
        if not self._emulator.close.alive:
            return None
        data = bytes.fromhex(self._ask(b"G")[1:].decode())
        learned: Learned = fetch(self._stored.from_buffer_copy(data), _LEARNED, Learned())
        return learned

    def facts(self) -> dict[str, Any]:
        """Name the emulator and the compiler."""
        return self._facts

    def close(self) -> None:
        """Stop QEMU."""
        self._emulator.close()

    def _step(self, lines: str) -> list[Packet]:
        answer = []
        line = self._ask(f"{lines}K".encode())
        while line != b"k":
            if not line.startswith(b"t"):
                raise BenchError(f"the ECU in QEMU sent {line!r} in the middle of a step")
            answer.append((int(line[1:4], 16), bytes.fromhex(line[5:].decode())))
            line = self._emulator.read_line()
        return answer

    def _ask(self, line: bytes) -> bytes:
        self._emulator.write(line + _END)
        return self._emulator.read_line()


def _read_lines(port: IO[bytes], lines: "queue.SimpleQueue[bytes | None]") -> None:
    """Read in a thread, since no other wait for a pipe can time out on every system."""
    rest = b""
    with port:
        while data := port.read1():  # type: ignore[attr-defined]
            *whole, rest = (rest + data).split(_END)
            for line in whole:
                lines.put(line)
    lines.put(None)


def _stop(processes: "list[subprocess.Popen[bytes]]", folder: Path) -> None:
    for process in processes:
        process.kill()
        process.wait()
        assert process.stdin is not None
        with contextlib.suppress(OSError):
            process.stdin.close()
    shutil.rmtree(folder, ignore_errors=True)

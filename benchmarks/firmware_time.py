"""Counts the instructions of every step of the images in QEMU, over the suite, with tools busy.

Each drive is made in closed loop with the same C compiled for this machine, in the image's own
precision. The image is then given the same frames, and must answer with the same bytes: so the
drive's verdict is its own. A count covers all that it does from the end of one step to the end of
the next, SLCAN's text and the flash record included. Only the UART's driver is replaced.
"""

import argparse
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import chain, cycle, repeat
from pathlib import Path

import numpy as np

from shiftbench.calibration.block import Block
from shiftbench.controller.codes import DTC_NUMBERS
from shiftbench.ecu import daq
from shiftbench.ecu.identifiers import UDS_REQUEST_ID, XCP_MASTER_ID, XCP_SLAVE_ID
from shiftbench.ecu.xcp import BLOCK_GAP
from shiftbench.ecu.xcp_codes import ERROR_PACKET, Command
from shiftbench.firmware_gen.cortex_m.build import Firmware, build_image
from shiftbench.firmware_gen.cortex_m.image import Image
from shiftbench.firmware_gen.cortex_m.toolchain import NAMES, TARGETS, Toolchain, require_toolchain
from shiftbench.firmware_gen.native import Library, build
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines.emulator import COUNTED_TIME, INSTRUCTION_NS, QEMU
from shiftbench.hil.nodes import Packet
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import builtin_scenarios, cycles, load_scenario
from shiftbench.hil.services.node import NODE_ENTRIES, EcuNode
from shiftbench.hil.session import Session
from shiftbench.hil.settings import apply_settings

BUDGETS = {"cortex-m": 200_000, "cortex-m4f": 60_000}
CYCLE_NS = 40
FIRST_TOOL_ID = 0x700
# As many as a master may send in a step, by the gap that the ECU asks for.
BLOCK_FRAMES = 100 // BLOCK_GAP
TUNED_MAP = "upshift_sport_kmh"
UDS_REQUESTS = (
    "22f182f189f186",
    "190a",
    "22011001200104",
    "1902ff",
    f"1904{DTC_NUMBERS[0]:06x}ff",
    "1903",
    "3e00",
)


class Replayed(Firmware):
    def sources(self, toolchain: Toolchain | None = None) -> dict[str, str]:
        files = super().sources(toolchain)
        board = Path(__file__).with_name("replay_board.c").read_text(encoding="utf-8")
        return files | {"mps2.c": files["board_mps2.c"], "board_mps2.c": board}


def daq_commands(address: int) -> Iterator[bytes]:
    """Fill every ODT and every entry that there is."""
    yield bytes([Command.CONNECT, 0])
    yield bytes([Command.ALLOC_DAQ, 0, 1, 0])
    yield bytes([Command.ALLOC_ODT, 0, 0, 0, daq.MAX_ODTS])
    for odt in range(daq.MAX_ODTS):
        yield bytes([Command.ALLOC_ODT_ENTRY, 0, 0, 0, odt, 2])
    for odt in range(daq.MAX_ODTS):
        yield bytes([Command.SET_DAQ_PTR, 0, 0, 0, odt, 0])
        for size, word in ((4, odt), (3, odt + 1)):
            yield struct.pack("<4BI", Command.WRITE_DAQ, 0xFF, size, 0, address + 4 * word)
    yield bytes([Command.START_STOP_DAQ_LIST, 1, 0, 0])


def tuning_steps(block: Block) -> Iterator[list[bytes]]:
    """Change the last bit of a whole map in one block, read it, sum the page, and undo it all."""
    slot = next(slot for slot in block.slots if slot.item.name == TUNED_MAP)
    data = np.nextafter(np.float32(block.values[TUNED_MAP]), np.float32(0)).tobytes()
    at_map = struct.pack("<B3xI", Command.SET_MTA, block.values_address + slot.offset)
    yield [at_map]
    for part in (data[:252], data[252:]):
        codes = chain([Command.DOWNLOAD], repeat(Command.DOWNLOAD_NEXT))
        starts = range(0, len(part), 6)
        frames = [bytes([next(codes), len(part) - at]) + part[at : at + 6] for at in starts]
        yield from (frames[at : at + BLOCK_FRAMES] for at in range(0, len(frames), BLOCK_FRAMES))
    yield from ([bytes([Command.SET_CAL_PAGE, 3, 0, 0])], [at_map], [bytes([Command.UPLOAD, 255])])
    yield from repeat([], 18)
    yield [struct.pack("<B3xI", Command.SET_MTA, block.values_address)]
    yield [struct.pack("<B3xI", Command.BUILD_CHECKSUM, block.header.values_length)]
    yield from repeat([], 20)
    yield [bytes([Command.COPY_CAL_PAGE, 0, 1, 0, 0])]
    yield from repeat([], 20)


def uds_steps() -> Iterator[list[Packet]]:
    for request in map(bytes.fromhex, UDS_REQUESTS):
        yield [(UDS_REQUEST_ID, (bytes([len(request)]) + request).ljust(8, b"\xcc"))]
        yield [(UDS_REQUEST_ID, bytes([0x30, 0, 0]).ljust(8, b"\xcc"))]
        yield []


def lines_of(packets: Sequence[Packet]) -> str:
    return "".join([f"t{can_id:03X}{len(data)}{data.hex().upper()}\r" for can_id, data in packets])


class Recorder(EcuNode):
    """Adds the tools' frames to the plant's, and writes down what the image is to hear and say."""

    def __init__(self, car: Car, library: Library, measured_at: int) -> None:
        super().__init__(car, xcp_writes=True, compiled=library)
        self._ecu.xcp.memory.measurement_address = measured_at
        self.heard: list[str] = []
        self.said: list[str] = []
        self._before = ("", "")
        for command in daq_commands(measured_at):
            self._exchange([(XCP_MASTER_ID, command)])
        self._xcp = cycle(tuning_steps(Block(car.calibration, car.name)))
        self._uds = cycle(uds_steps())

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        commands = [(XCP_MASTER_ID, command) for command in next(self._xcp)]
        sent = self._exchange([*frames, *commands, *next(self._uds)])
        return [packet for packet in sent if packet[0] < FIRST_TOOL_ID]

    def reset(self) -> None:
        super().reset()
        self._before = (self._before[0] + "P\r", self._before[1] + "\r")

    def _exchange(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        sent = super().tick(frames)
        self.heard.append(f"{self._before[0]}{lines_of(frames)}K\r")
        self.said.append(self._before[1] + lines_of(sent))
        self._before = ("", "")
        assert f"t{XCP_SLAVE_ID:03X}2{ERROR_PACKET:02X}" not in self.said[-1], "XCP refused"
        return sent


def replay(image: Image, block: Block, machine: str, heard: str) -> list[tuple[str, int]]:
    """Give what the image says in each step, and its instructions."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "image.hex").write_text(image.hex_text(block.to_bytes()))
        (folder / "input").write_bytes(heard.encode())
        command = [QEMU, "-machine", machine, "-nodefaults", "-nic", "none", "-display", "none"]
        command += ["-no-reboot", "-device", "loader,file=image.hex", "-icount", COUNTED_TIME]
        command += ["-semihosting-config", "enable=on,target=native"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        steps = (folder / "output").read_bytes().decode().split("k\r")[:-1]
    return [(step[:-8], int(step[-8:], 16) * CYCLE_NS // INSTRUCTION_NS) for step in steps]


@dataclass(frozen=True)
class Job:
    target: str
    toolchain: str | None
    design: str
    scenario: str


@cache
def prepared(target: str, toolchain: str | None, design: str) -> tuple[Car, Image, Library]:
    car, core = load_car(design), TARGETS[target]
    block = Block(car.calibration, car.name)
    firmware = Replayed(block, float32=core.has_fpu, xcp_writes=True)
    image = build_image(firmware, require_toolchain(toolchain, core))
    return car, image, build(NODE_ENTRIES, float32=core.has_fpu)


def measure(job: Job) -> tuple[np.ndarray, list[str]]:
    """Give each step's instructions, and what went wrong."""
    car, image, library = prepared(job.target, job.toolchain, job.design)
    car, scenario = apply_settings(car, load_scenario(job.scenario), {})
    block = Block(car.calibration, car.name)
    node = Recorder(car, library, image.word(image.address("firmware_measured")))
    with Session(car, scenario, "native", node, frames=False) as session:
        drive(session)
        wrong = [check.name for check in session.result().failures]
    steps = replay(image, block, TARGETS[job.target].machine, "".join(node.heard))
    if [said for said, _ in steps] != node.said:
        wrong.append("the image sent other bytes")
    return np.array([count for _, count in steps]), wrong


def report(target: str, jobs: list[Job], pool: ProcessPoolExecutor) -> bool:
    counts, wrong = zip(*pool.map(measure, jobs), strict=True)
    every = np.concatenate(counts)
    worst = jobs[int(np.argmax([each.max() for each in counts]))]
    failed = [
        f"{j.design} {j.scenario}: {', '.join(w)}" for j, w in zip(jobs, wrong, strict=True) if w
    ]
    print(f"{TARGETS[target].name}: {len(jobs) - len(failed)} of {len(jobs)} drives pass")
    print(f"  instructions in {len(every):,} steps: median {int(np.median(every)):,}")
    print(
        f"  worst {every.max():,} of {BUDGETS[target]:,}, in {worst.scenario} with {worst.design}"
    )
    print("".join(f"  FAILED {line}\n" for line in failed), end="", flush=True)
    return not failed and every.max() <= BUDGETS[target]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help="default: the whole suite")
    parser.add_argument("--no-cycles", action="store_true", help="leave out three quarters of it")
    parser.add_argument("--designs", nargs="+", default=["dct7", "ev2"])
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--toolchain", choices=NAMES)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    left_out = cycles() if args.no_cycles else {}
    names = [name for name in args.scenarios or builtin_scenarios() if name not in left_out]
    cars = {design: load_car(design) for design in args.designs}
    drives = [(d, n) for d in cars for n in names if not load_scenario(n).misfit(cars[d])]
    with ProcessPoolExecutor(args.workers) as pool:
        jobs = {t: [Job(t, args.toolchain, *each) for each in drives] for t in args.targets}
        good = [report(target, jobs[target], pool) for target in jobs]
    return 0 if all(good) else 1


if __name__ == "__main__":
    sys.exit(main())

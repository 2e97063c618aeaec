"""Both ends in real time on the hub, beside 2,000 foreign frames/s and an empty 10 ms loop.

python benchmarks/realtime.py [--duration S] [--engine python|native]
"""

import argparse
import contextlib
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import can

from shiftbench.dbc.messages import CHASSIS_ID, CLUTCH_COMMAND_ID
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.realtime.priority import prompt_waking

FOREIGN_FRAMES_S = 2_000
PERIOD_S = 0.01
MAX_RATIO = 1.5
GOOD_ANYWAY_MS = 1.0
# The observer reads the bus once a millisecond, so it can't tell less than that from none.
MAX_DRIFT_MS = 2.0
# The plant counts only during its run, so a step's worth of frames may fall outside at each end.
EDGE_FRAMES = 40


def empty_loop(done: Path) -> float:
    """The 99th-percentile lateness, in ms, of a loop that only sleeps, at the same priority."""
    late_s = []
    with prompt_waking():
        due_s = time.perf_counter()
        while not done.exists():
            for _ in range(100):
                due_s += PERIOD_S
                time.sleep(max(0.0, due_s - time.perf_counter()))
                late_s.append(time.perf_counter() - due_s)
    return 1000 * statistics.quantiles(late_s, n=100)[98]


def other_node(url: str, done: Path) -> tuple[int, dict[int, list[float]]]:
    """Send the foreign traffic, and note when a frame of each end arrives."""
    arrivals: dict[int, list[float]] = {CHASSIS_ID: [], CLUTCH_COMMAND_ID: []}
    sent, start_s = 0, time.monotonic()
    with open_transport(BenchSettings(interface="slcan", channel=url)) as bus, prompt_waking():
        while not done.exists():
            time.sleep(0.001)
            due = int((time.monotonic() - start_s) * FOREIGN_FRAMES_S)
            bus.send(
                can.Message(0.0, 0x300 + n % 64, False, data=n.to_bytes(8))
                for n in range(sent, due)
            )
            sent = due
            for message in bus.receive():
                arrivals.get(message.arbitration_id, []).append(time.monotonic())
    return bus.counters.sent, arrivals


def drift_ms(arrivals_s: list[float], skipped: int = 0) -> float:
    """How far the last second's frames have moved against the 10 ms grid of an early second."""
    offsets_s = [time_s - n * PERIOD_S for n, time_s in enumerate(arrivals_s)]
    moved_s = statistics.median(offsets_s[-110:-10]) - statistics.median(offsets_s[50:150])
    # A step that the controller left out moves its later frames by exactly one period.
    return 1000 * (moved_s - min(skipped, max(0, round(moved_s / PERIOD_S))) * PERIOD_S)


def figure(pattern: str, text: str) -> float:
    """A number from a command's last line, which leaves out counts of zero."""
    found = re.search(pattern.replace("#", r"([\d,.]*\d)"), text)
    return float(found[1].replace(",", "")) if found else 0.0


def write_town_drive(path: Path, duration_s: int) -> None:
    """Up to 60 km/h and back to a stop, every 40 s."""
    speeds = [max(0, min(60, 5 * (t % 40 - 1), 5 * (37 - t % 40))) for t in range(duration_s + 1)]
    path.write_text("time_s,speed_kmh\n" + "".join(f"{t},{v}\n" for t, v in enumerate(speeds)))


def start(stack: contextlib.ExitStack, *words: object) -> "subprocess.Popen[str]":
    """Start a shiftbench command that ends with the stack."""
    command = [sys.executable, "-m", "shiftbench", *map(str, words)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    stack.enter_context(process)
    stack.callback(process.terminate)
    return process


def main() -> int:
    """Print the figures with their limits, and return 1 on a miss."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=int, default=600, metavar="S", help="at least 5")
    parser.add_argument("--engine", choices=("python", "native"), default="python")
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_town_drive(folder / "town.csv", max(5, args.duration))
        pool = stack.enter_context(ProcessPoolExecutor(2))
        stack.callback((done := folder / "done").touch)
        hub = start(stack, "hub", "--port", 0)
        assert hub.stdout is not None
        url = hub.stdout.readline().split()[-1]
        flags = ("--engine", args.engine, "-i", "slcan", "-c", url)
        tcu = start(stack, "tcu", "dct7", *flags)
        assert tcu.stdout is not None
        tcu.stdout.readline()  # It is on the bus once it says so.
        empty, other = pool.submit(empty_loop, done), pool.submit(other_node, url, done)
        run = start(stack, "run", "dct7", folder / "town.csv", "-o", folder / "run", *flags)
        print(run.communicate()[0])
        done.touch()
        empty_ms, (foreign, arrivals) = empty.result(), other.result()
        time.sleep(0.1)
        tcu.terminate()
        text = tcu.communicate()[0].splitlines()[-1]
        hub.terminate()
        dropped = figure("# dropped", hub.communicate()[0])
        plant = json.loads((folder / "run" / "summary.json").read_text())["bench"]

    limit_ms = max(MAX_RATIO * empty_ms, GOOD_ANYWAY_MS)
    unheard = FOREIGN_FRAMES_S * plant["steps"] * PERIOD_S - plant["foreign"]
    # The controller goes on for a moment after the plant has left.
    commands_s = [t for t in arrivals[CLUTCH_COMMAND_ID] if t <= arrivals[CHASSIS_ID][-1]]
    tcu_drift_ms = drift_ms(commands_s, int(figure("steps left out #", text)))
    rows = [
        ("plant: 99th-percentile lateness, ms", plant["lateness_ms"]["p99"], limit_ms),
        ("tcu: 99th-percentile lateness, ms", figure("p99 #", text), limit_ms),
        ("plant: drift, ms", abs(drift_ms(arrivals[CHASSIS_ID])), MAX_DRIFT_MS),
        ("tcu: drift, ms", abs(tcu_drift_ms), MAX_DRIFT_MS),
        ("plant: control frames lost", plant["lost_frames"] + plant["unsent"], 0),
        ("tcu: control frames lost", figure("lost frames #", text), 0),
        ("plant: foreign frames short of 2,000/s", max(0, unheard), EDGE_FRAMES),
        ("tcu: foreign frames lost", foreign - figure("foreign frames #", text), 0),
        ("hub: frames dropped", dropped, 0),
        ("exit status of the run", run.returncode, 0),
    ]
    print(f"tcu: {text}\n")
    print(f"{args.duration} s, {args.engine} engine, {foreign:,} foreign frames")
    print(f"{'empty loop: 99th-percentile lateness, ms':42}{empty_ms:8.2f}")
    for name, value, limit in rows:
        print(f"{name:42}{value:8.2f}   limit {limit:.2f}{'   MISS' if value > limit else ''}")
    return int(any(value > limit for _, value, limit in rows))


if __name__ == "__main__":
    sys.exit(main())

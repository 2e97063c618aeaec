"""`shiftbench campaign` on varied cases of 20 s: its time, and two workers against one.

Times are those of the whole command, from its start to its report. Needs two idle cores.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shiftbench.hil.engines.native import library

CASES = 1000
# Imports and the report take a second on one core, which would weigh too much in fewer cases.
RATE_CASES = 5000
LONGEST_S = 60.0
LEAST_SPEED_UP = 1.7
SCENARIO = """
description = "Pull away, kick down, ease off and brake."
duration_s = 20
drive = [
    { at_s = 0.5, pedal_pct = 35, ramp_s = 0.5 },
    { at_s = 8, pedal_pct = 100, ramp_s = 0.2 },
    { at_s = 11, pedal_pct = 20, ramp_s = 1 },
    { at_s = 14, pedal_pct = 0, brake_pct = 35, ramp_s = 0.5 },
]
"""


def timed(folder: Path, cases: int, workers: int) -> tuple[float, bytes]:
    """Run the command, and return its seconds and its table."""
    flags = ["--samples", str(cases), "--workers", str(workers), "-o", f"{cases}-{workers}"]
    command = [sys.executable, "-m", "shiftbench", "campaign", "dct7", "drive.toml", *flags]
    start_s = time.perf_counter()
    status = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL).returncode
    taken_s = time.perf_counter() - start_s
    table = (folder / flags[-1] / "results.csv").read_bytes() if status in (0, 1) else b""
    if table.count(b",passed,") + table.count(b",failed,") != cases:
        sys.exit(f"not every case ran: {' '.join(command)}")
    return taken_s, table


def main() -> int:
    library()  # Compiled once for each installation, so not timed.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "drive.toml").write_text(SCENARIO)
        taken_s, _ = timed(folder, CASES, 2)
        (one_s, one_table), (two_s, two_table) = (timed(folder, RATE_CASES, n) for n in (1, 2))
    speed_up, same = one_s / two_s, one_table == two_table
    print(f"{CASES:,} cases of 20 s on two workers: {taken_s:.1f} s (under {LONGEST_S:g})")
    print(f"{RATE_CASES:,} cases: {one_s:.1f} s on one worker, {two_s:.1f} s on two")
    print(f"rate of two workers against one: {speed_up:.2f}x (at least {LEAST_SPEED_UP})")
    print(f"the tables are {'identical' if same else 'DIFFERENT'}")
    return 0 if taken_s < LONGEST_S and speed_up >= LEAST_SPEED_UP and same else 1


if __name__ == "__main__":
    sys.exit(main())

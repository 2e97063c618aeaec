"""`shiftbench run` as a user meets it: time, memory and report size, and how they grow.

Ten WLTCs write 1.2 GB into a temporary folder, and --day writes 6 GB.
Needs a POSIX system, for the peak memory of a child process.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shiftbench.hil.scenarios.load import load_scenario

MOST_HELP_S = 0.3
MOST_WLTC_S = 10
MOST_REPORT_MB = 10
MOST_TENFOLD_RATIO = 12
MOST_MEMORY_MB = 400
WLTC_S = 1800
RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e3


def measure(*arguments: object) -> tuple[float, float]:
    """Run the command, and return its seconds and its peak memory in MB."""
    command = [sys.executable, "-m", "shiftbench", *map(str, arguments)]
    start_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start_s, usage.ru_maxrss / RSS_PER_MB


def run_cycles(count: int, scratch: Path) -> tuple[float, float, float]:
    """Drive WLTC several times over; return seconds, peak memory and the report's size in MB."""
    speeds_kmh = load_scenario("wltc3b").trace.speed_kmh
    rows = (f"{t},{speeds_kmh[t % WLTC_S]}\n" for t in range(count * WLTC_S + 1))
    cycle, folder = scratch / "cycle.csv", scratch / "run"
    cycle.write_text("time_s,speed_kmh\n" + "".join(rows))
    took_s, memory_mb = measure("run", "dct7", cycle, "-o", folder)
    report_mb = (folder / "report.html").stat().st_size / 1e6
    shutil.rmtree(folder)
    return took_s, memory_mb, report_mb


def meets(what: str, value: float, most: float) -> bool:
    """Print a figure beside its limit."""
    print(f"{what:<40}{value:>8.2f}  (at most {most}){'' if value <= most else '  MISSED'}")
    return value <= most


def main() -> int:
    """Exit with 1 if a figure is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day", action="store_true", help="also drive a 24-hour cycle")
    counts = (10, 48) if parser.parse_args().day else (10,)
    met = [meets("shiftbench --help, s", min(measure("--help")[0] for _ in range(5)), MOST_HELP_S)]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        measure("run", "dct7", "launch", "-o", scratch / "warm")
        once_s, memory_mb, report_mb = run_cycles(1, scratch)
        met += [
            meets("WLTC with all its files, s", once_s, MOST_WLTC_S),
            meets("  its report, MB", report_mb, MOST_REPORT_MB),
            meets("  its memory, MB", memory_mb, MOST_MEMORY_MB),
        ]
        for count in counts:
            took_s, memory_mb, report_mb = run_cycles(count, scratch)
            most_ratio = MOST_TENFOLD_RATIO * count / 10
            met += [
                meets(
                    f"{count} WLTCs ({took_s:.0f} s), times as long", took_s / once_s, most_ratio
                ),
                meets("  their report, MB", report_mb, MOST_REPORT_MB),
                meets("  their memory, MB", memory_mb, MOST_MEMORY_MB),
            ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

"""The image's sizes, and the library on every cycle: as float32, and under ASan and UBSan.

Run it from a checkout on Linux: it drives the library through the closed loop of the tests.
"""

import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from shiftbench.calibration.block import Block
from shiftbench.firmware_gen.compiler import sanitizer_environment
from shiftbench.firmware_gen.cortex_m.build import Firmware, cached_image
from shiftbench.firmware_gen.cortex_m.image import FLASH_LIMIT_BYTES, RAM_LIMIT_BYTES
from shiftbench.firmware_gen.cortex_m.toolchain import NAMES, TARGETS, find_toolchain
from shiftbench.hil.car import load_car
from tests.firmware_gen.port.closed_loop import drive_library, library_path

DESIGNS = ("dct7", "ev2")
CYCLES = ("wltc3b", "udds", "hwfet", "us06")


def sizes_fit() -> bool:
    car = load_car(DESIGNS[0])
    fits = []
    found = (find_toolchain(name, core) for core in TARGETS.values() for name in NAMES)
    for toolchain in filter(None, found):
        for float32 in sorted({toolchain.core.has_fpu, True}):
            firmware = Firmware(Block(car.calibration, car.name), float32=float32)
            sizes = cached_image(firmware, toolchain).sizes()
            figures = {
                "flash": (sizes.flash, FLASH_LIMIT_BYTES),
                "RAM": (sizes.ram, RAM_LIMIT_BYTES),
                "worst stack": (sizes.stack_worst, sizes.stack_reserved),
            }
            shown = (f"{name} {used:,} (limit {most:,})" for name, (used, most) in figures.items())
            build = f"{toolchain.core.name}, {toolchain.compiler.name}"
            print(f"{build}, {'float32' if float32 else 'double'}:", ", ".join(shown))
            fits += [used <= most for used, most in figures.values()]
    return bool(fits) and all(fits)


def cycles_pass(*, float32: bool = False, sanitize: bool = False) -> bool:
    passes = []
    for car in map(load_car, DESIGNS):
        path = library_path(car, float32=float32, sanitize=sanitize)
        for cycle in CYCLES:
            result, _ = drive_library(car, cycle, path)
            failed = ", ".join(check.name for check in result.failures)
            build = "float32" if float32 else "ASan and UBSan"
            verdict = "passed" if result.passed else f"FAILED {failed}"
            print(f"{build}, {car.name} on {cycle}: {verdict}")
            passes.append(result.passed)
    return all(passes)


def main() -> int:
    if sys.argv[1:] == ["sanitized"]:
        return 0 if cycles_pass(sanitize=True) else 1
    environment = sanitizer_environment()
    if environment is None:
        sys.exit("needs a C compiler with ASan and UBSan")
    good = sizes_fit() & cycles_pass(float32=True)
    sys.stdout.flush()
    child = subprocess.run([sys.executable, __file__, "sanitized"], env=environment, check=False)
    return 0 if good and child.returncode == 0 else 1


if __name__ == "__main__":
    sys.exit(main())

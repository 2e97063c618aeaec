"""cppcheck's MISRA addon on each file by itself: the library in both precisions, and the image.

Run it from a checkout: it shares its check with the tests, which take the library as one unit.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from shiftbench.calibration.block import Block
from shiftbench.firmware_gen.cortex_m.build import Firmware
from shiftbench.firmware_gen.sources import library_sources
from shiftbench.hil.car import load_car
from tests.firmware_gen.misra import check, deviations

# These stand in for the compiler's own library and start-up code, and must use its reserved names.
LEFT_OUT = ("generated.c", "runtime.c", "soft_float.c", "startup.c")


def is_clean(title: str, files: dict[str, str]) -> bool:
    units = [name for name in files if name.endswith(".c") and name not in LEFT_OUT]
    with tempfile.TemporaryDirectory() as folder:
        findings = check(Path(folder), files, units, "-Igenerated")
    allowed = deviations()
    others = [each for each in findings if each.rule not in allowed]
    counts = Counter(each.rule for each in findings if each.rule in allowed)
    listed = ", ".join(f"{rule}: {count}" for rule, count in counts.most_common())
    print(
        f"{title}: {len(others)} findings in {len(units)} files, beside the deviations ({listed})"
    )
    for each in others:
        print(f"  {each.file}:{each.line}: {each.rule}: {each.code}")
    return not others


def main() -> int:
    car = load_car("dct7")
    block = Block(car.calibration, car.name)
    builds = {
        "library": library_sources(block),
        "float32": library_sources(block, float32=True),
        "image": Firmware(block).sources(),
    }
    clean = [is_clean(title, builds[title]) for title in sys.argv[1:] or builds]
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())

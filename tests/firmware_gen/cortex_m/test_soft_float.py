import subprocess
from pathlib import Path

from shiftbench.firmware_gen import cortex_m
from shiftbench.firmware_gen.compiler import EXACT_FLAGS, find_compiler
from tests.firmware_gen.support import needs_compiler

PAIRS = 3_000_000


@needs_compiler
def test_arithmetic_and_comparisons_agree_with_an_fpu(tmp_path):
    source, folder = Path(__file__).with_name("soft_float_host.c"), Path(cortex_m.__file__).parent
    flags = ["-O2", *EXACT_FLAGS, f"-I{folder / 'c'}", str(source), "-o", "check.exe"]
    find_compiler().run(flags, tmp_path)
    done = subprocess.run([tmp_path / "check.exe", str(PAIRS)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    # So many operations were done by the code under test, and not passed on to the compiler's.
    assert int(done.stdout) > 2 * PAIRS

"""Mirrors, calls, traps and the cache."""

import ctypes
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from shiftbench.errors import BenchError
from shiftbench.firmware_gen import compiler
from shiftbench.firmware_gen.native import TrapError, build
from shiftbench.firmware_gen.native import library as library_module
from shiftbench.portable.frame import Frame, Outbox
from shiftbench.portable.maths import clamp, lag
from tests.firmware_gen.support import (
    REPOSITORY,
    load_module,
    needs_compiler,
    needs_sanitizers,
    run_sanitized,
)

pytestmark = needs_compiler

SAMPLE = """
    @dataclass(slots=True)
    class Log:
        count: int = 0
        gain: Float32 = 2.0
        samples: list[float] = array(0.0, 3)
        def fill(self, out: list[float], start: int = 0) -> None:
            for i in range(start, len(out)):
                out[i] = self.gain * i
                self.samples[self.count] = out[i]
                self.count += 1
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return load_module(tmp_path_factory.mktemp("native"), SAMPLE).Log


@pytest.fixture(scope="module")
def library(log):
    return build([log.fill, Outbox.add, Frame.copy_from])


def test_numpy_arrays_are_shared_not_copied(library, log):
    mirror, out = library.mirror(log()), np.zeros(3)
    view = np.ctypeslib.as_array(mirror.samples)
    mirror.fill(out, start=1)
    assert out.tolist() == [0.0, 2.0, 4.0]
    assert view.tolist() == [2.0, 4.0, 0.0]


def test_python_records_and_lists_are_copied_in_and_back(library, log):
    record, out = log(gain=0.5), [9.0, 9.0]
    library.function(log.fill)(record, out)
    assert (record.count, out) == (2, [0.0, 0.5])


def test_a_returned_record_lies_inside_its_owner(library):
    outbox = library.mirror(Outbox())
    outbox.add().copy_from(Frame(0x123, 2, [7] * 8))
    assert library.copy_out(outbox.frames[0], Frame()) == Frame(0x123, 2, [7] * 8)


def test_a_trap_is_an_error_and_the_library_works_on(library, log):
    mirror = library.mirror(log())
    with pytest.raises(TrapError, match=r"Log\.fill stopped: an index lay outside its list"):
        mirror.fill(np.zeros(4))
    library.copy_in(mirror, log())
    mirror.fill(np.zeros(3))
    assert mirror.count == 3


@pytest.mark.parametrize(
    "out", [np.zeros(3, np.float32), np.zeros(3, np.int64), np.zeros((3, 1)), np.zeros(6)[::2]]
)
def test_an_array_of_another_layout_is_refused(library, log, out):
    with pytest.raises(TypeError):
        library.mirror(log()).fill(out)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"count": 2**31}, r"Log\.count is 2147483648"),
        ({"gain": 0.1}, r"Log\.gain is 0\.1, which Float32 cannot hold"),
        ({"samples": [0.0]}, "its capacity is 3"),
    ],
)
def test_a_value_that_c_would_change_is_refused(library, log, fields, message):
    with pytest.raises(ValueError, match=message):
        library.mirror(log(**fields))


def test_float32_rounds_each_operation():
    library = build([lag], float32=True)
    value, target, time_s, step_s = np.float32([0.1, 0.7, 0.3, 0.01])
    expected = value + (target - value) * (step_s / (time_s + step_s))
    assert library.function(lag)(0.1, 0.7, 0.3, 0.01) == float(expected) != lag(0.1, 0.7, 0.3, 0.01)
    assert library.real is ctypes.c_float


@pytest.mark.skipif(compiler.find_zig() is None, reason="needs the ziglang extra")
def test_clang_takes_the_same_flags_and_gives_the_same_bits():
    library = build([lag], compiler=compiler.find_zig())
    assert library.function(lag)(0.1, 0.7, 0.3, 0.01) == lag(0.1, 0.7, 0.3, 0.01)


def test_a_warm_start_neither_translates_nor_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("SHIFTBENCH_CACHE", str(tmp_path))
    build([clamp])
    monkeypatch.delattr(library_module, "translate")
    monkeypatch.delattr(compiler.Compiler, "run")
    assert build([clamp]).function(clamp)(5.0, 0.0, 2.0) == 2.0


def test_a_damaged_library_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SHIFTBENCH_CACHE", str(tmp_path))
    assert run_clamp() == "2.0"
    (path,) = (p for p in tmp_path.glob("builds/*") if p.suffix not in (".lock", ".name"))
    path.write_bytes(path.read_bytes()[:2000])
    assert run_clamp() == "2.0"


def run_clamp(_=None):
    code = (
        "from shiftbench.firmware_gen.native import build;"
        "from shiftbench.portable.maths import clamp;"
        "print(build([clamp]).function(clamp)(5.0, 0.0, 2.0))"
    )
    return subprocess.check_output([sys.executable, "-c", code], cwd=REPOSITORY, text=True).strip()


def test_processes_that_start_together_share_one_build(tmp_path, monkeypatch):
    monkeypatch.setenv("SHIFTBENCH_CACHE", str(tmp_path))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(run_clamp, range(3))) == ["2.0"] * 3
    assert len([p for p in tmp_path.glob("builds/*") if p.suffix not in (".lock", ".name")]) == 1


def test_no_compiler_is_a_bench_error_with_the_mend(monkeypatch):
    monkeypatch.setattr(compiler.shutil, "which", lambda program: None)
    monkeypatch.setattr(compiler, "find_zig", lambda: None)
    with pytest.raises(BenchError, match=r"shiftbench\[ziglang\]"):
        build([clamp])


@needs_sanitizers
def test_the_sanitized_build_catches_a_write_past_a_record():
    done = run_sanitized("""
        import ctypes
        from shiftbench.firmware_gen.native import build
        from shiftbench.portable.frame import Frame
        frame = build([Frame.copy_from], sanitize=True).mirror(Frame())
        small = ctypes.create_string_buffer(40)
        type(frame).from_address(ctypes.addressof(small) + 32).copy_from(frame)
    """)
    assert "heap-buffer-overflow" in done.stderr

import os
import re
import shutil
import sys

import pytest

from shiftbench.errors import BenchError
from shiftbench.firmware_gen import compiler
from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import Compiler, find_compiler
from shiftbench.firmware_gen.native.glue import glue
from shiftbench.firmware_gen.native.library import build
from shiftbench.hil.engines import choice
from tests.firmware_gen.support import needs_compiler

pytestmark = needs_compiler
MINGW = "x86_64-w64-mingw32-gcc"


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_cc_may_hold_options(monkeypatch):
    monkeypatch.setenv("CC", '"gcc" -pipe')
    assert find_compiler().command == (shutil.which("gcc"), "-pipe")


@pytest.mark.parametrize("cc", ['gcc "', "no-such-compiler", "arm-none-eabi-gcc"])
def test_a_cc_that_cannot_build_for_this_machine_is_passed_over(monkeypatch, cc):
    monkeypatch.delenv("CC", raising=False)
    usual = find_compiler()
    monkeypatch.setenv("CC", cc)
    assert find_compiler() == usual


def double(number: int) -> int:
    return 2 * number


@pytest.fixture
def stub_cc(tmp_path, monkeypatch):
    """Puts a script named cc first on the PATH."""
    if sys.platform == "win32":
        pytest.skip("needs a shell script")

    def write(text):
        (tmp_path / "cc").write_text(text)
        (tmp_path / "cc").chmod(0o755)

    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return write


ONLY_NAMES_ITSELF = '#!/bin/sh\n[ "$1" = -dumpmachine ] && echo x86_64-linux-gnu'


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(
    "text",
    [
        "#!/bin/sh\necho 'xcrun: error: invalid active developer path' >&2; exit 1",
        "\0",
        ONLY_NAMES_ITSELF,
    ],
    ids=["macOS without its tools", "no program", "no headers"],
)
def test_a_broken_cc_is_passed_over_for_the_next_compiler(stub_cc, text):
    stub_cc(text)
    assert build([double]).function(double)(21) == 42


def test_with_only_a_broken_one_python_runs_unless_native_was_asked_for(
    stub_cc, tmp_path, monkeypatch
):
    stub_cc(ONLY_NAMES_ITSELF)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(compiler, "find_zig", lambda: None)
    monkeypatch.setattr(choice, "library", lambda: build([double]))
    monkeypatch.setattr(choice, "_build_failure", choice._build_failure.__wrapped__)
    assert (choice.choose_engine(), choice.choose_engine("native")) == ("python", "native")
    assert "doesn't work" in choice.why_not_native()
    with pytest.raises(BenchError, match=r"the C compiler \(cc\) failed"):
        choice.library()


@pytest.mark.skipif(not shutil.which(MINGW), reason="needs MinGW's cross compiler")
def test_a_windows_library_needs_only_the_systems_dlls():
    program, mingw = translate([double]), Compiler("gcc", (shutil.which(MINGW),))
    files = program.files() | {"all.c": glue(program, [double])}
    library = cached_build(mingw, ["-shared", "all.c", "-lm"], ".dll", None, lambda: files)
    headers = Compiler("objdump", (MINGW.replace("gcc", "objdump"),)).run(["-p", str(library)])
    assert set(re.findall(r"DLL Name: (\S+)", headers)) == {"KERNEL32.dll", "msvcrt.dll"}

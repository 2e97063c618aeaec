import os
import subprocess
import sys

from tests.firmware_gen.support import REPOSITORY, needs_compiler

pytestmark = needs_compiler

# A program whose model is the package's one file, as that was when the program started.
PROGRAM = """
import pathlib, sys
import shiftbench
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import find_compiler
model = pathlib.Path(sys.argv[1])
shiftbench.__file__, imported = str(model), model.read_text()
def build():
    flags = ["-E", "-P", "a.c"]
    print(cached_build(find_compiler(), flags, ".i", "a", lambda: {"a.c": imported}).read_text())
build()
model.write_text("edited")
build()
"""


def run_program(tmp_path, **environment):
    command = [sys.executable, "-c", PROGRAM, tmp_path / "model.py"]
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.check_output(command, cwd=REPOSITORY, env=environment, text=True).split()


def test_a_program_that_runs_during_an_edit_leaves_no_stale_build_to_the_next(tmp_path):
    (tmp_path / "model.py").write_text("original")
    assert run_program(tmp_path, SHIFTBENCH_CACHE=tmp_path) == ["original"] * 2
    assert run_program(tmp_path, SHIFTBENCH_CACHE=tmp_path) == ["edited"] * 2


def test_without_a_cache_folder_it_builds_and_leaves_nothing(tmp_path):
    (tmp_path / "model.py").write_text("original")
    places = {"SHIFTBENCH_CACHE": tmp_path / "model.py", "TMPDIR": tmp_path}
    assert run_program(tmp_path, **places) == ["original"] * 2
    assert os.listdir(tmp_path) == ["model.py"]

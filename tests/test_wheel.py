"""A wheel must hold everything that the product reads at run time."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    (built,) = wheel.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        archive.extractall(tmp_path)
        held = set(archive.namelist())
    files = (p for p in (ROOT / "shiftbench").rglob("*") if p.is_file())
    needed = {p.relative_to(ROOT).as_posix() for p in files if "__pycache__" not in p.parts}
    assert needed - held == set()

    script = "import shiftbench; print(shiftbench.__file__); "
    script += "assert shiftbench.run('ev2', 'launch', 'out', engine='python').passed"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert Path(done.stdout.strip()).is_relative_to(tmp_path.resolve())
    assert (tmp_path / "out" / "report.html").exists()

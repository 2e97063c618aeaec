"""Other tests have imported the whole package already, which hides a cycle of imports."""

import subprocess
import sys

SCRIPT = """
import importlib, sys
from shiftbench.cli import COMMANDS
for name in COMMANDS:
    for module in [each for each in sys.modules if each.startswith("shiftbench")]:
        del sys.modules[module]
    importlib.import_module(f"shiftbench.cli.{name}")
    print(name)
"""


def test_each_command_loads_as_the_first_thing_in_its_process():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert {"analyze", "fit", "run"} <= set(done.stdout.split())

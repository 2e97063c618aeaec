"""Takes a gearbox from tooth counts to a tested ECU.

The names below are the public Python API, as far as docs/python.md describes them. Everything else
in the package may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shiftbench.api import calibrate, run
    from shiftbench.design.load import load_design
    from shiftbench.design.ratings import rate
    from shiftbench.errors import BenchError, InputError, ShiftbenchError
    from shiftbench.hil.bench import Bench
    from shiftbench.hil.car import load_car
    from shiftbench.hil.runs import simulate
    from shiftbench.hil.scenarios.load import load_scenario

__version__ = "0.2.0"
__all__ = [
    "Bench",
    "BenchError",
    "InputError",
    "ShiftbenchError",
    "calibrate",
    "load_car",
    "load_design",
    "load_scenario",
    "rate",
    "run",
    "simulate",
]

# Each is imported on first use, so that `shiftbench --help` doesn't wait for numpy.
_HOMES = {
    "Bench": "hil.bench",
    "BenchError": "errors",
    "InputError": "errors",
    "ShiftbenchError": "errors",
    "calibrate": "api",
    "load_car": "hil.car",
    "load_design": "design.load",
    "load_scenario": "hil.scenarios.load",
    "rate": "design.ratings",
    "run": "api",
    "simulate": "hil.runs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shiftbench' has no attribute '{name}'")
    return getattr(importlib.import_module(f"shiftbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

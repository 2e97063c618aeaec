"""Picks an engine, and puts its parts together."""

from functools import cache

from shiftbench.errors import BenchError, InputError
from shiftbench.firmware_gen.native import Library, find_compiler
from shiftbench.hil.car import Car
from shiftbench.hil.engines.native import CompiledLoop, NativeController, NativeRig, library
from shiftbench.hil.engines.pair import Engine, NodePair
from shiftbench.hil.engines.python import PythonController, PythonRig
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.scenarios.planning import Setup

ENGINES = ("python", "native")


def choose_engine(name: str | None = None) -> str:
    """Return the engine asked for; by default the native one, where it can be built."""
    if name is None:
        return "python" if why_not_native() else "native"
    if name not in ENGINES:
        raise InputError(f"no engine '{name}'; choose {' or '.join(ENGINES)}")
    return name


def why_not_native() -> str | None:
    """Say in a few words why there is no native engine here. To find out, it is built."""
    return _build_failure() if find_compiler() else "No C compiler found"


@cache
def _build_failure() -> str | None:
    try:
        library()
    except BenchError:
        return "The C compiler doesn't work (--engine native shows why)"
    return None


def controller_node(car: Car, engine: str | None = None) -> PythonController:
    """Start the car's controller by itself."""
    if choose_engine(engine) == "native":
        return NativeController(car, library())
    return PythonController(car)


def start_engine(
    name: str,
    car: Car,
    setup: Setup,
    controller: ControllerNode | None,
    keep_frames: bool,
    compiled: Library | None = None,
) -> Engine:
    """Join the rig to the given controller, or else to the car's own."""
    if name == "native":
        compiled = compiled or library()
        if controller is None:
            return CompiledLoop(car, setup, compiled, keep_frames)
        return NodePair(NativeRig(setup, compiled), controller, keep_frames)
    if controller is None:
        # Only here, since importing python-can takes longer than most native runs.
        from shiftbench.hil.engines.virtual_bus import OverVirtualBus

        controller = OverVirtualBus(PythonController(car))
    return NodePair(PythonRig(setup), controller, keep_frames)

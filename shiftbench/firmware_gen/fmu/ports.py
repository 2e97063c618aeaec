"""What our FMUs and those that users bring have in common: names, units and FMPy."""

from types import ModuleType
from typing import NamedTuple

from shiftbench.errors import InputError

# Beside its signals, a message has two variables, named by it and one of these.
FRAMES = "Frames"
COUNTER = "Counter"
# The input by which a controller that has non-volatile memory hears of a loss of power.
RESET = "ControllerReset"
_RAD_S_PER_RPM = 0.10471975511965977


class BaseUnit(NamedTuple):
    """A value in the unit, times `factor` plus `offset`, is in SI units with these exponents."""

    kg: int = 0
    m: int = 0
    s: int = 0
    K: int = 0
    rad: int = 0
    factor: float = 1.0
    offset: float = 0.0


_SYMBOLS = {
    "%": BaseUnit(factor=0.01),
    "bar": BaseUnit(kg=1, m=-1, s=-2, factor=1e5),
    "deg": BaseUnit(rad=1, factor=_RAD_S_PER_RPM / 6),
    "degC": BaseUnit(K=1, offset=273.15),
    "h": BaseUnit(s=1, factor=3600),
    "Hz": BaseUnit(s=-1),
    "J": BaseUnit(kg=1, m=2, s=-2),
    "K": BaseUnit(K=1),
    "kg": BaseUnit(kg=1),
    "kJ": BaseUnit(kg=1, m=2, s=-2, factor=1e3),
    "km": BaseUnit(m=1, factor=1e3),
    "kW": BaseUnit(kg=1, m=2, s=-3, factor=1e3),
    "m": BaseUnit(m=1),
    "mm": BaseUnit(m=1, factor=1e-3),
    "ms": BaseUnit(s=1, factor=1e-3),
    "N": BaseUnit(kg=1, m=1, s=-2),
    "Nm": BaseUnit(kg=1, m=2, s=-2),
    "rad": BaseUnit(rad=1),
    "rpm": BaseUnit(s=-1, rad=1, factor=_RAD_S_PER_RPM),
    "s": BaseUnit(s=1),
    "W": BaseUnit(kg=1, m=2, s=-3),
    "1": BaseUnit(),
}


def import_fmpy(user: str) -> ModuleType:
    """Import FMPy, or say how to get it."""
    try:
        import fmpy  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(f"{user} needs FMPy: pip install 'shiftbench[fmi]'") from None
    module: ModuleType = fmpy
    return module


def base_unit(unit: str) -> BaseUnit | None:
    """Work out one of the project's units, such as `Nm s/rad`. None if a symbol is not known."""
    if unit in _SYMBOLS:
        return _SYMBOLS[unit]
    exponents, factor = [0] * 5, 1.0
    for i, part in enumerate(unit.split("/")):
        for word in part.strip("()").split():
            raised = len(word) > 1 and word[-1].isdecimal()
            symbol, power = (word[:-1], int(word[-1])) if raised else (word, 1)
            if symbol not in _SYMBOLS:
                return None
            power = -power if i else power
            known = _SYMBOLS[symbol]
            exponents = [e + power * own for e, own in zip(exponents, known[:5], strict=True)]
            factor *= known.factor**power
    kg, m, s, kelvin, rad = exponents
    return BaseUnit(kg, m, s, kelvin, rad, factor)

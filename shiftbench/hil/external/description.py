"""Reads what an FMU says about itself. None of its code runs for that."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from shiftbench.errors import InputError
from shiftbench.files.text import MEGABYTE
from shiftbench.firmware_gen.fmu.ports import BaseUnit, import_fmpy
from shiftbench.hil.external.host.wiring import Slot

_MOST_UNPACKED_BYTES = 4000 * MEGABYTE
_MOST_ELEMENTS = 10_000
_NOT_NUMBERS = ("String", "Binary", "Clock")


@dataclass(frozen=True)
class Variable:
    """A number of the FMU. `items` has the values of an enumeration by their names."""

    slot: Slot
    causality: str
    unit: str
    base_unit: BaseUnit | None
    items: Mapping[str, int]
    limits: tuple[float, float]


@dataclass(frozen=True)
class Description:
    """`fixed_step_s` is the only step that the FMU can make, if it says that there is one."""

    version: int
    identifier: str
    token: str
    fixed_step_s: float | None
    variables: tuple[Variable, ...]

    def named(self, *causalities: str) -> dict[str, Variable]:
        """Return some of the variables by their names."""
        return {v.slot.name: v for v in self.variables if v.causality in causalities}


@lru_cache(maxsize=2)
def describe_fmu(content: bytes, source: str) -> Description:
    """Read an FMU, and refuse one that can't be stepped on this machine."""
    fmpy = import_fmpy(f"{source}: an FMU")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError("it unpacks to more than 4 GB")
        if "modelDescription.xml" not in names:
            raise ValueError("it has no modelDescription.xml at its top")
        # Many tools write descriptions that are not quite valid, and work all the same.
        model = fmpy.read_model_description(io.BytesIO(content), validate=False)
        version = int(model.fmiVersion[0])
        variables = tuple(_variables(model, version))
    except Exception as error:  # FMPy raises nothing narrower.
        raise InputError(f"{source}: not a readable FMU ({error}); export it again") from None
    if version < 2 or model.coSimulation is None:
        found = "FMI 1.0" if version < 2 else "model exchange"
        raise InputError(f"{source}: is for {found}; export it for FMI 2.0 or 3.0 co-simulation")
    identifier = model.coSimulation.modelIdentifier
    here = fmpy.platform if version == 2 else fmpy.platform_tuple
    if f"binaries/{here}/{identifier}{fmpy.sharedLibraryExtension}" not in names:
        others = sorted({n.split("/")[1] for n in names if n.startswith("binaries/")} - {"", here})
        mend = "export it for this machine"
        if any(name.startswith("sources/") for name in names):
            mend += f", or run: fmpy compile {source}"
        only = f", only for {', '.join(others)}" if others else ""
        raise InputError(f"{source}: has no binary for {here}{only}; {mend}")
    return Description(version, identifier, model.guid, _fixed_step_s(model), variables)


def _fixed_step_s(model: Any) -> float | None:
    step_s = model.coSimulation.fixedInternalStepSize
    if not step_s and not model.coSimulation.canHandleVariableCommunicationStepSize:
        step_s = model.defaultExperiment and model.defaultExperiment.stepSize
    with suppress(TypeError, ValueError):
        return float(step_s) if 0 < float(step_s) < math.inf else None
    return None


def _variables(model: Any, version: int) -> Iterator[Variable]:
    bases = {
        unit.name: BaseUnit(*(getattr(base, name) for name in BaseUnit._fields))
        for unit in model.unitDefinitions
        if (base := unit.baseUnit) and not (base.A or base.mol or base.cd)
    }
    for each in model.modelVariables:
        size = math.prod(each.shape or ())
        wanted = each.causality in ("input", "output", "parameter")
        if not wanted or each.type in _NOT_NUMBERS or size > _MOST_ELEMENTS:
            continue
        declared = each.declaredType
        unit, low, high = (
            getattr(each, key) or (declared and getattr(declared, key))
            for key in ("unit", "min", "max")
        )
        items = {item.name: int(item.value) for item in (declared.items if declared else ())}
        limits = (float(low or -math.inf), float(high or math.inf))
        kind = {2: "Integer", 3: "Int64"}.get(version) if each.type == "Enumeration" else each.type
        given = [_number(word) for word in str(each.start or 0).split()] or [0.0]
        starts = tuple(given if len(given) == size else given[:1] * size)
        for i in range(size):
            name = f"{each.name}[{i + 1}]" if each.shape else each.name
            slot = Slot(name, each.valueReference, str(kind), i, starts)
            yield Variable(slot, each.causality, unit or "", bases.get(unit), items, limits)


def _number(word: str) -> float:
    return float({"true": "1", "false": "0"}.get(word.lower(), word))

"""Writes modelDescription.xml, and for FMI 3.0 buildDescription.xml."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from shiftbench import __version__
from shiftbench.controller.calibration import STEP_S
from shiftbench.firmware_gen.fmu.ports import BaseUnit, base_unit
from shiftbench.firmware_gen.fmu.variables import Variable

MAIN_FILE = "all.c"
_FMI3_TYPES = {"Real": "Float64", "Integer": "Int32", "Boolean": "Boolean"}


@dataclass(frozen=True)
class Identity:
    """`identifier` names the binaries, and `token` ties them to their description."""

    version: int
    identifier: str
    token: str
    description: str
    # Whether the outputs at the start follow from the parameters and inputs.
    calculated: bool


def model_description(unit: Identity, variables: Sequence[Variable]) -> str:
    """Describe an FMU whose value references count from 1; 0 is the time."""
    old = unit.version == 2
    root = Element(
        "fmiModelDescription",
        {
            "fmiVersion": f"{unit.version}.0",
            "modelName": unit.identifier,
            "guid" if old else "instantiationToken": unit.token,
            "description": unit.description,
            "generationTool": f"shiftbench {__version__}",
            "variableNamingConvention": "structured",
        },
    )
    _add_interface(root, unit)
    _add_units(root, {"s"} | {v.unit for v in variables if v.unit and v.type == "Real"})
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="10", stepSize=str(STEP_S))
    listed = SubElement(root, "ModelVariables")
    time = {"name": "time", "valueReference": "0", "causality": "independent"}
    _add_variable(listed, old, "Real", time | {"variability": "continuous"}, {"unit": "s"})
    for reference, variable in enumerate(variables, 1):
        common, typed = _attributes(variable, unit.calculated)
        common = {"name": variable.name, "valueReference": str(reference)} | common
        _add_variable(listed, old, variable.type, common, typed)
    _add_structure(root, unit, [i for i, v in enumerate(variables, 1) if v.role == "output"])
    return _text(root)


def build_description(identifier: str) -> str:
    """Say how FMI 3.0 tools compile the sources."""
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=identifier)
    files = SubElement(configuration, "SourceFileSet", language="C99")
    SubElement(files, "SourceFile", name=MAIN_FILE)
    # FMPy builds a shared library without overriding the prefix of the functions.
    about = "For a shared library; leave it out to link the FMU statically"
    SubElement(
        files, "PreprocessorDefinition", name="DISABLE_PREFIX", optional="true", description=about
    )
    return _text(root)


def _add_interface(root: Element, unit: Identity) -> None:
    state = "FMUstate" if unit.version == 2 else "FMUState"
    able = (
        "canHandleVariableCommunicationStepSize",
        f"canGetAndSet{state}",
        f"canSerialize{state}",
    )
    interface = SubElement(root, "CoSimulation", modelIdentifier=unit.identifier)
    interface.attrib |= dict.fromkeys(able, "true")
    if unit.version == 2:
        interface.set("canNotUseMemoryManagementFunctions", "true")
        SubElement(SubElement(interface, "SourceFiles"), "File", name=MAIN_FILE)
    else:
        interface.set("fixedInternalStepSize", str(STEP_S))


def _add_units(root: Element, units: set[str]) -> None:
    definitions = SubElement(root, "UnitDefinitions")
    for name in sorted(units):
        element = SubElement(definitions, "Unit", name=name)
        if (base := base_unit(name)) is not None:
            given = zip(base._fields, base, BaseUnit(), strict=True)
            SubElement(element, "BaseUnit", {k: str(v) for k, v, usual in given if v != usual})


def _attributes(variable: Variable, calculated: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Give the attributes that every variable has, and those that belong to its type."""
    real = variable.type == "Real"
    causality, variability = {
        "input": ("input", "continuous" if real else "discrete"),
        "output": ("output", "discrete"),
        "constant": ("local", "constant"),
    }.get(variable.role, ("parameter", variable.role))
    common = {"causality": causality, "variability": variability}
    typed = {"unit": variable.unit} if variable.unit and real else {}
    if variable.limits:
        low, high = (_number(variable, limit) for limit in variable.limits)
        typed |= {"min": low, "max": high}
    if variable.role == "output":
        common["initial"] = "calculated" if calculated else "exact"
    if common.get("initial") != "calculated":
        typed["start"] = _number(variable, variable.start)
    if variable.description:
        common["description"] = variable.description
    return common, typed


def _number(variable: Variable, value: float) -> str:
    if variable.type == "Boolean":
        return "true" if value else "false"
    return repr(float(value)) if variable.type == "Real" else str(int(value))


def _add_variable(
    parent: Element, old: bool, kind: str, common: dict[str, str], typed: dict[str, str]
) -> None:
    if old:
        SubElement(SubElement(parent, "ScalarVariable", common), kind, typed)
    else:
        SubElement(parent, _FMI3_TYPES[kind], common | typed)


def _add_structure(root: Element, unit: Identity, outputs: Sequence[int]) -> None:
    """No output follows an input at once, so a loop of two FMUs is not an algebraic one."""
    structure = SubElement(root, "ModelStructure")
    groups = {"Output": {"dependencies": ""}}
    if unit.calculated:
        groups["InitialUnknown"] = {}
    for tag, attributes in groups.items():
        if unit.version == 2:
            group = SubElement(structure, f"{tag}s")
            for reference in outputs:
                SubElement(group, "Unknown", {"index": str(reference + 1)} | attributes)
        else:
            for reference in outputs:
                SubElement(structure, tag, {"valueReference": str(reference)} | attributes)


def _text(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'

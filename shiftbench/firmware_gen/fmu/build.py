"""Turns a part into C, compiles it, and packs the FMU."""

import hashlib
import io
import re
import sys
import uuid
import zipfile
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from shiftbench.controller.calibration import STEP_S
from shiftbench.dbc import messages
from shiftbench.errors import BenchError
from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.c99.kinds import Record, Scalar
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import (
    EXACT_FLAGS,
    INSTALL_HINT,
    Compiler,
    find_compiler,
    find_zig,
)
from shiftbench.firmware_gen.fmu.description import (
    MAIN_FILE,
    Identity,
    build_description,
    model_description,
)
from shiftbench.firmware_gen.fmu.parts import Part
from shiftbench.firmware_gen.fmu.ports import import_fmpy
from shiftbench.firmware_gen.fmu.variables import Variable, is_counted
from shiftbench.plant.parameters import STEPS_PER_S
from shiftbench.portable.frame import Frame, Outbox

_FLAGS = ["-std=c99", "-O2", "-fvisibility=hidden", *EXACT_FLAGS, "-DDISABLE_PREFIX", "-shared"]
_WINDOWS_FOLDERS = {2: "win64", 3: "x86_64-windows"}
_STORAGES = {
    Scalar.REAL: "DOUBLE",
    Scalar.FLOAT32: "FLOAT",
    Scalar.BOOL: "BOOL",
    Scalar.BYTE: "BYTE",
}


@dataclass(frozen=True)
class Fmu:
    """The bytes of the file, and the platforms that it has binaries for."""

    content: bytes
    platforms: list[str]


def build_fmu(part: Part, design: str, version: int = 2, windows: bool = True) -> Fmu:
    """Build an FMU. It gets a binary for Windows too if that is wanted, and zig is there."""
    fmpy = import_fmpy("`shiftbench fmu`")
    if (compiler := find_compiler()) is None:
        raise BenchError(f"no C compiler was found; {INSTALL_HINT}")
    variables = part.variables
    stem = re.sub(r"[^A-Za-z0-9]+", "_", design).strip("_")[:40]
    identifier = f"{stem if stem[:1].isalpha() else f'car{stem}'}_{part.name}"
    sources = _sources(part, variables, version)
    token = f"{{{uuid.UUID(bytes=hashlib.sha256(repr(sources).encode()).digest()[:16])}}}"
    sources[MAIN_FILE] = _render(
        "all.c.jinja", version=version, identifier=identifier, token=token, files=sorted(sources)
    )
    about = f"The {part.name} of {' '.join(design.split())}. It steps every {STEP_S:g} s."
    unit = Identity(version, identifier, token, about, calculated=part.name == "plant")
    files = {"modelDescription.xml": model_description(unit, variables).encode()}
    files |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    if version == 3:
        files["sources/buildDescription.xml"] = build_description(identifier).encode()

    headers = Path(fmpy.__path__[0], "c-code")
    host = fmpy.platform if version == 2 else fmpy.platform_tuple
    targets = {host: (compiler, ["-fPIC"] * (sys.platform != "win32"), fmpy.sharedLibraryExtension)}
    if windows and (zig := find_zig()):
        cross = (zig, ["-target", "x86_64-windows-gnu", "-s"], ".dll")
        targets.setdefault(_WINDOWS_FOLDERS[version], cross)
    for folder, (used, flags, suffix) in targets.items():
        binary = _compile(used, [*flags, f"-I{headers}"], suffix, sources)
        files[f"binaries/{folder}/{identifier}{suffix}"] = binary
    return Fmu(_zipped(files), list(targets))


def _sources(part: Part, variables: list[Variable], version: int) -> dict[str, str]:
    records = {m.name: getattr(messages, m.name) for m in (*part.inputs, *part.outputs)}
    coders = {m.name: records[m.name].pack for m in part.inputs}
    coders |= {m.name: records[m.name].unpack for m in part.outputs}
    roots = {**part.calls, **coders}
    program = translate(roots.values())
    members = {name: program.c_type(Record(cls)) for name, cls in (records | part.records).items()}
    model = _render(
        f"{part.name}.c.jinja",
        part=part,
        members=members,
        types={cls.__name__: program.c_type(Record(cls)) for cls in (Frame, Outbox)},
        calls={name: program.entries[root].name for name, root in roots.items()},
        is_counted=is_counted,
        variables=[(v, _STORAGES.get(v.kind, "INT32")) for v in variables],  # type: ignore[arg-type]
        tick_s=STEP_S,
        plant_steps=round(STEP_S * STEPS_PER_S),
    )
    written = ("fmu_model.h", "fmu_instance.c", f"fmu_fmi{version}.c")
    folder = Path(__file__).with_name("c")
    shared = {name: (folder / name).read_text(encoding="utf-8") for name in written}
    return program.files() | {"fmu_model.c": model} | shared


def _render(template: str, **facts: object) -> str:
    loader = PackageLoader(__package__, "c")
    environment = Environment(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template(template).render(facts).rstrip() + "\n"


def _compile(compiler: Compiler, flags: list[str], suffix: str, sources: dict[str, str]) -> bytes:
    arguments = [*_FLAGS, *flags, MAIN_FILE, "-lm"]
    return cached_build(compiler, arguments, suffix, None, lambda: sources).read_bytes()


def _zipped(files: dict[str, bytes]) -> bytes:
    """With no dates in it, the same input gives the same file."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()

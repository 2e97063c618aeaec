"""The two processors that an image can be for, and the two compilers that can build it."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from shiftbench.errors import BenchError
from shiftbench.firmware_gen.compiler import EXACT_FLAGS, STRICT_FLAGS, Compiler, find_zig

_FLAGS = (
    *STRICT_FLAGS,
    *EXACT_FLAGS,
    "-ffreestanding",
    "-g",
    # The stack can be bounded only if every jump names its target.
    "-fno-jump-tables",
    "-ffunction-sections",
    "-fdata-sections",
)
_LINK_FLAGS = ("-Wl,--gc-sections", "-T", "firmware.ld")
# The functions of the compiler's library that soft_float.c stands in for.
_WRAPPED = ("ddiv", "dcmpeq", *(f"{t}cmp{test}" for t in "df" for test in ("lt", "le", "gt", "ge")))
_WRAPPED_FOR_ZIG = (*_WRAPPED, "dadd", "dsub", "dmul")
_HINTS = {
    "gcc": "install arm-none-eabi-gcc with newlib",
    "zig": "run: pip install 'shiftbench[ziglang]'",
}
NAMES = tuple(_HINTS)


@dataclass(frozen=True)
class Core:
    """A processor, the board in QEMU that has it, and how each compiler is told of it."""

    name: str
    machine: str
    has_fpu: bool
    gcc_flags: tuple[str, ...]
    zig_flags: tuple[str, ...]

    def link_flags(self, wrapped: tuple[str, ...]) -> tuple[str, ...]:
        """Give the flags that both compilers link with."""
        wraps = () if self.has_fpu else (f"-Wl,--wrap=__aeabi_{name}" for name in wrapped)
        return (*_LINK_FLAGS, *wraps)


# Arithmetic by calls takes much flash, and with zig too much for -O2.
M3 = Core(
    "Cortex-M3",
    "mps2-an385",
    has_fpu=False,
    gcc_flags=("-mcpu=cortex-m3", "-O2"),
    zig_flags=("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m3", "-Os"),
)
M4F = Core(
    "Cortex-M4F",
    "mps2-an386",
    has_fpu=True,
    gcc_flags=("-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-O2"),
    zig_flags=("-target", "thumb-freestanding-eabihf", "-mcpu=cortex_m4+vfp4d16sp", "-O2"),
)
TARGETS = {"cortex-m": M3, "cortex-m4f": M4F}


@dataclass(frozen=True)
class Toolchain:
    """A cross compiler, how a person would call it, and its flags. Libraries follow the sources."""

    compiler: Compiler
    spoken: str
    core: Core
    compile_flags: tuple[str, ...]
    link_flags: tuple[str, ...]
    libraries: tuple[str, ...] = ()


def find_toolchain(name: str | None = None, core: Core = M3) -> Toolchain | None:
    """Find the named toolchain, or else the first that is installed."""
    finders = {"gcc": _find_gcc, "zig": _find_zig}
    found = (finders[each](core) for each in ([name] if name else NAMES))
    return next(filter(None, found), None)


def require_toolchain(name: str | None = None, core: Core = M3) -> Toolchain:
    """Find a toolchain, or say how to get one."""
    if toolchain := find_toolchain(name, core):
        return toolchain
    mend = _HINTS[name] if name else ", or ".join(_HINTS.values())
    raise BenchError(f"no compiler for Cortex-M was found; {mend}")


def _find_gcc(core: Core) -> Toolchain | None:
    name = "arm-none-eabi-gcc"
    path = shutil.which(name)
    if path is None:
        return None
    compiler = Compiler(name, (path,))
    # Some distributions package the C library, which has memcpy and sqrt, apart.
    if not Path(compiler.run(["-print-file-name=nano.specs"]).strip()).is_absolute():
        return None
    link_flags = ("-nostartfiles", "--specs=nano.specs", *core.link_flags(_WRAPPED))
    flags = (*core.gcc_flags, "-mthumb", *_FLAGS)
    return Toolchain(compiler, name, core, flags, link_flags, ("-lm",))


def _find_zig(core: Core) -> Toolchain | None:
    compiler = find_zig()
    if compiler is None:
        return None
    # Outlined code hides its calls.
    small = ("-mno-outline", "-fomit-frame-pointer", "-fno-unwind-tables")
    flags = (
        (*core.zig_flags, *_FLAGS, *small),
        ("-Wl,--entry=on_reset", *core.link_flags(_WRAPPED_FOR_ZIG)),
    )
    return Toolchain(compiler, "python -m ziglang cc", core, *flags)

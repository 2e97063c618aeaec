"""Gathers the sources of an image, compiles them, and writes the files for tools."""

import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from shiftbench.calibration.a2l import a2l_text
from shiftbench.calibration.a2l_services import a2l_parts
from shiftbench.calibration.block import Block
from shiftbench.controller.step import Controller
from shiftbench.ecu.device import ENTRIES, Ecu
from shiftbench.ecu.identity import EPK_ADDRESS, epk_of
from shiftbench.errors import BenchError
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import write_files
from shiftbench.firmware_gen.cortex_m.image import Image, Sizes
from shiftbench.firmware_gen.cortex_m.kept import kept_header
from shiftbench.firmware_gen.cortex_m.toolchain import Toolchain
from shiftbench.firmware_gen.sources import calibration_sources, generated_sources, read_folder

SOURCE_FOLDER = "src"
_ELF = "firmware.elf"
_GENERATED = "generated"
# In the order in which they are linked, after the generated code.
_UNITS = (
    "soft_float.c",
    "board_mps2.c",
    "calibration.c",
    "firmware.c",
    "runtime.c",
    "slcan.c",
    "startup.c",
    "store.c",
)
_C_FOLDER = Path(__file__).with_name("c")
_OUT_OF_LINE = "out_of_line.h"
_SECTION = '#define CALIBRATION_SECTION __attribute__((section(".calibration")))\n'
_EPK_HEADER = '/* Names this build, here and in firmware.a2l. */\n#define FIRMWARE_EPK "{}"\n'


@dataclass(frozen=True)
class Firmware:
    """What to build."""

    block: Block
    float32: bool = False
    xcp_writes: bool = False

    def generated(self) -> dict[str, str]:
        """Give the translated code, which is the same for every design, by its paths."""
        files = generated_sources((Ecu, Controller, *ENTRIES), float32=self.float32)
        paths = {f"{_GENERATED}/{name}": text for name, text in files.items()}
        parts = [_OUT_OF_LINE, *(path for path in paths if path.endswith(".c"))]
        includes = "".join(f'#include "{part}"\n' for part in parts)
        remark = "/* The generated code as one unit, so that its helpers take flash only once. */\n"
        header = read_folder(_C_FOLDER)[_OUT_OF_LINE]
        return paths | {_OUT_OF_LINE: header, f"{_GENERATED}.c": remark + includes}

    def sources(self, toolchain: Toolchain | None = None) -> dict[str, str]:
        """Give the text of every source file by its path."""
        files = read_folder(_C_FOLDER) | self.generated()
        files["kept_fields.h"] = kept_header(self.block, float32=self.float32)
        # All that decides the A2L. The calibration's values don't, and may be flashed anew.
        built = (toolchain.spoken, self.flags(toolchain)) if toolchain else None
        epk = epk_of(f"{files} {built} {self.block.design_id} {self.block.address}")
        files["epk.h"] = _EPK_HEADER.format(epk)
        files |= calibration_sources(self.block)
        include = '#include "calibration.h"\n'
        files["calibration.c"] = files["calibration.c"].replace(include, f"{include}\n{_SECTION}")
        for name, address in (("CALIBRATION", self.block.address), ("EPK", EPK_ADDRESS)):
            script = files["firmware.ld"]
            files["firmware.ld"] = script.replace(f"{name}_ADDRESS", f"0x{address:08X}")
        return files

    def flags(self, toolchain: Toolchain) -> list[str]:
        """Give the flags that compile and link the sources."""
        own = [f"-I{_GENERATED}", f"-DXCP_WRITES={int(self.xcp_writes)}"]
        return [*toolchain.compile_flags, *own, *toolchain.link_flags]


def cached_image(firmware: Firmware, toolchain: Toolchain) -> Image:
    """Give an image whose code is the firmware's. It may hold another calibration of its design."""
    return build_image(
        firmware, toolchain, f"image {firmware.block.design_id} {firmware.block.address}"
    )


def image_a2l(image: Image, block: Block) -> str:
    """Describe an image to an XCP master, with the addresses that the linker gave."""
    placed = replace(block, address=image.address("calibration_block"))
    return a2l_text(placed, a2l_parts(image.word(image.address("firmware_measured")), image.epk()))


def write_image(folder: Path, firmware: Firmware, toolchain: Toolchain) -> Sizes:
    """Write the ELF, HEX and A2L files, and the sources with a Makefile that builds the same."""
    image = build_image(firmware, toolchain)
    sizes = image.sizes()
    if sizes.stack_worst > sizes.stack_reserved:
        raise BenchError(
            f"the image may need {sizes.stack_worst} bytes of stack, "
            f"but has {sizes.stack_reserved}; try the other --toolchain"
        )
    (folder / _ELF).write_bytes(image.data)
    a2l = image_a2l(image, firmware.block)
    write_files(folder, {"firmware.hex": image.hex_text(), "firmware.a2l": a2l})
    makefile = _makefile(toolchain, firmware.flags(toolchain))
    write_files(folder / SOURCE_FOLDER, firmware.sources(toolchain) | {"Makefile": makefile})
    return sizes


def build_image(firmware: Firmware, toolchain: Toolchain, label: str | None = None) -> Image:
    """Compile and link. Nearly all the time goes into the generated code, which is cached apart."""
    compiler = toolchain.compiler
    flags = [*toolchain.compile_flags, "-c", f"{_GENERATED}.c"]
    code = cached_build(compiler, flags, ".o", f"code {firmware.float32}", firmware.generated)
    flags = [*firmware.flags(toolchain), str(code), *_UNITS, *toolchain.libraries]
    linked = cached_build(compiler, flags, ".elf", label, lambda: firmware.sources(toolchain))
    return Image(linked.read_bytes(), has_fpu=toolchain.core.has_fpu)


def _makefile(toolchain: Toolchain, flags: list[str]) -> str:
    return (
        "# Builds the image again, after a change to the board's files.\n"
        f"CC = {toolchain.spoken}\n"
        f"CFLAGS = {shlex.join(flags)}\n"
        f"SOURCES = {_GENERATED}.c {' '.join(_UNITS)}\n\n"
        f"{_ELF}: $(SOURCES) $(wildcard *.h {_GENERATED}/*) firmware.ld\n"
        f"\t$(CC) $(CFLAGS) $(SOURCES) {' '.join((*toolchain.libraries, '-o $@'))}\n"
    )

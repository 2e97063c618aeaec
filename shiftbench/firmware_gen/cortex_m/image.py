"""Reads a linked image: its bytes in flash, its symbols and how much memory it needs."""

import io
from dataclasses import dataclass

import bincopy
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from shiftbench.firmware_gen.cortex_m.stack import (
    EXCEPTION_FRAME_BYTES,
    FPU_FRAME_BYTES,
    StackBound,
)

FLASH_LIMIT_BYTES = 128 * 1024
RAM_LIMIT_BYTES = 16 * 1024
# The two sectors that keep codes and learned values.
SECTORS_BYTES = 8 * 1024
_HEX_RECORD_BYTES = 16
_CODE_SECTIONS = (".text", ".upper_text")


@dataclass(frozen=True)
class Sizes:
    """Bytes of memory. `ram` includes `stack_reserved`, `flash` the calibration and sectors."""

    flash: int
    calibration: int
    ram: int
    stack_reserved: int
    stack_worst: int


class Image:
    """An ELF file that was linked with firmware.ld."""

    def __init__(self, data: bytes, *, has_fpu: bool = False) -> None:
        self.data = data
        self._exception_bytes = FPU_FRAME_BYTES * has_fpu + EXCEPTION_FRAME_BYTES
        elf = ELFFile(io.BytesIO(data))
        self._sections = {
            section.name: section
            for section in elf.iter_sections()
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC
        }
        (table,) = elf.iter_sections("SHT_SYMTAB")
        self._symbols = list(table.iter_symbols())  # type: ignore[attr-defined]
        lower, upper = (self._sections[name] for name in _CODE_SECTIONS)
        self._base = lower["sh_addr"]
        self._text = lower.data().ljust(upper["sh_addr"] - self._base, b"\0") + upper.data()
        self._code_indices = [elf.get_section_index(name) for name in _CODE_SECTIONS]

    def address(self, symbol: str) -> int:
        """Give a symbol's address."""
        return int(next(each["st_value"] for each in self._symbols if each.name == symbol))

    def word(self, address: int) -> int:
        """Read a constant from the code's flash."""
        return int.from_bytes(self._text[address - self._base :][:4], "little")

    def epk(self) -> str:
        """Read the text that names the build."""
        return str(self._sections[".epk"].data().decode().rstrip("\0"))

    def hex_text(self, calibration: bytes | None = None) -> str:
        """Give the flash as Intel HEX, with another calibration block if one is given."""
        flash = bincopy.BinFile()
        for name, section in self._sections.items():
            if section["sh_type"] != "SHT_NOBITS" and section["sh_size"]:
                replaced = calibration if name == ".calibration" else None
                address = self.address("sb_data_image") if name == ".data" else section["sh_addr"]
                flash.add_binary(replaced or section.data(), address)
        return str(flash.as_ihex(_HEX_RECORD_BYTES))

    def sizes(self) -> Sizes:
        """Add up the sections, and bound the stack."""
        sections = self._sections.values()
        return Sizes(
            flash=sum(s["sh_size"] for s in sections if s["sh_type"] != "SHT_NOBITS")
            + SECTORS_BYTES,
            calibration=self._sections[".calibration"]["sh_size"],
            ram=self.address("sb_data_end") - self._sections[".stack"]["sh_addr"],
            stack_reserved=self._sections[".stack"]["sh_size"],
            stack_worst=self._worst_stack(),
        )

    def _worst_stack(self) -> int:
        """The deepest path from reset, the deepest interrupt, and the watchdog's NMI on top."""
        # The Arm ELF ABI marks where code ($t) and data ($d) begin.
        in_code = (s for s in self._symbols if s["st_shndx"] in self._code_indices)
        marks = [s for s in in_code if s.name[:2] in ("$t", "$d")]
        is_data = {self._base: True} | {s["st_value"]: s.name[1] == "d" for s in marks}
        bound = StackBound(self._text, self._base, is_data)
        table = range(self._base + 4, self.address("sb_vectors_end"), 4)
        reset, *handlers = (bound.depth(entry - 1) for entry in map(self.word, table) if entry)
        return reset + 2 * self._exception_bytes + max(handlers)

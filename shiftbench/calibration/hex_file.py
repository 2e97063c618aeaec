"""The block as Intel HEX and as Motorola S-records."""

import re
import struct
import zlib
from collections.abc import Iterator

import bincopy

from shiftbench.calibration.block import (
    CRC_START,
    ENTRY_BYTES,
    ENTRY_STRUCT,
    HEADER_BYTES,
    HEADER_STRUCT,
    MAGIC,
    ORDER_MARKS,
    Block,
    ByteOrder,
    Entry,
    Header,
    name_crc,
    unpack,
)
from shiftbench.calibration.draft import Draft
from shiftbench.calibration.layout import STORAGES, Slot, arranged, length_of
from shiftbench.calibration.values import FORMAT, ITEMS
from shiftbench.errors import InputError
from shiftbench.files.toml import check_format

_RECORD_BYTES = 16
_MAX_EXPONENT = 20


def hex_text(block: Block) -> str:
    """Give the block as Intel HEX."""
    return str(_image(block).as_ihex(_RECORD_BYTES))


def srecord_text(block: Block) -> str:
    """Give the block as S-records, with the shortest addresses that reach its end."""
    image = _image(block)
    image.header = "calibration"
    image.execution_start_address = 0  # Some loaders wait for the record that ends a file.
    bits = next(bits for bits in (16, 24, 32) if block.address + block.length <= 2**bits)
    return str(image.as_srec(_RECORD_BYTES, bits))


def parse_hex(text: str, source: str) -> Draft:
    """Read the block from Intel HEX or S-records, at any address, even inside a whole image."""
    starts = [start for part in _load(text, source).segments for start in _starts(bytes(part.data))]
    # An image's code holds the magic number too, so only the CRC shows which is the block.
    whole = {
        data[: header.length]: order for data, header, order in starts if _is_whole(data, header)
    }
    if len(whole) > 1:
        raise InputError(f"{source}: holds {len(whole)} different calibrations; cut one out")
    if not whole:
        raise InputError(f"{source}: {_damage([(data, header) for data, header, _ in starts])}")
    data, order = whole.popitem()
    header = _header(data, order)
    check_format(header.format, FORMAT, source)
    draft = Draft(source, design_id=header.design)
    slots = _slots(data, header, order, source)
    for name, numbers in unpack(data[HEADER_BYTES:], slots, order).items():
        draft.add(ITEMS[name], numbers, source)
    return draft


def _image(block: Block) -> bincopy.BinFile:
    image = bincopy.BinFile()
    image.add_binary(block.to_bytes(), block.address)
    return image


def _load(text: str, source: str) -> bincopy.BinFile:
    lines = enumerate((line.strip().upper() for line in text.split("\n")), 1)
    records = {number: line for number, line in lines if line}
    is_intel = text.lstrip().startswith(":")
    for number, record in records.items():
        try:
            (bincopy.unpack_ihex if is_intel else bincopy.unpack_srec)(record)
        except (bincopy.Error, ValueError, IndexError) as error:
            why = "its checksum is wrong" if "crc" in str(error) else "it is not a whole record"
            raise InputError(f"{source}, line {number}: {why}; export the file again") from None
    image = bincopy.BinFile()
    try:
        (image.add_ihex if is_intel else image.add_srec)("\n".join(records.values()))
    except (bincopy.Error, ValueError):
        raise InputError(
            f"{source}: its records overlap or are of an unknown type; export the file again"
        ) from None
    return image


def _starts(data: bytes) -> Iterator[tuple[memoryview, Header, ByteOrder]]:
    """Yield the bytes from each magic number on, and what would be the header there."""
    for order in ORDER_MARKS:
        for found in re.finditer(MAGIC.to_bytes(4, order), data):
            rest = memoryview(data)[found.start() :]
            if len(rest) >= HEADER_BYTES:
                yield rest, _header(rest, order), order


def _header(data: memoryview, order: ByteOrder) -> Header:
    return Header(*struct.unpack_from(ORDER_MARKS[order] + HEADER_STRUCT, data))


def _is_whole(data: memoryview, header: Header) -> bool:
    fits = HEADER_BYTES <= header.length <= len(data)
    return fits and zlib.crc32(data[CRC_START : header.length]) == header.crc


def _adds_up(header: Header) -> bool:
    return header.length == HEADER_BYTES + header.values_length + ENTRY_BYTES * header.item_count


def _damage(starts: list[tuple[memoryview, Header]]) -> str:
    for data, header in starts:
        if _adds_up(header) and header.length > len(data):
            return (
                f"the calibration is cut off after {len(data)} of {header.length} bytes; "
                "export the whole block, with no gaps"
            )
        if _adds_up(header):
            return (
                f"bad CRC: the header says {header.crc:08X}, but the calibration gives "
                f"{zlib.crc32(data[CRC_START : header.length]):08X}; it is damaged, or was edited "
                "by a tool that leaves the CRC alone, from which you can export a DCM instead"
            )
    if starts:
        return "bad CRC: the calibration's header is damaged; export the file again"
    return "holds no shiftbench calibration block; give a file from `calibrate` or `firmware`"


def _slots(data: memoryview, header: Header, order: ByteOrder, source: str) -> list[Slot]:
    """Lay the items out as the block's own directory says."""
    damaged = InputError(f"{source}: the block's directory does not describe its contents")
    if not _adds_up(header):
        raise damaged
    items = {name_crc(name): item for name, item in ITEMS.items()}
    directory = data[HEADER_BYTES + header.values_length :]
    kinds = []
    for entry in map(Entry._make, struct.iter_unpack(ORDER_MARKS[order] + ENTRY_STRUCT, directory)):
        item, storage = items.get(entry.name_crc), STORAGES.get(chr(entry.storage))
        if item is None:
            raise InputError(f"{source}: holds an item that this shiftbench lacks; upgrade it")
        if entry.size != item.size:
            raise InputError(
                f"{source}: {item.name} has {entry.size} numbers, but needs {item.size}"
            )
        if storage is None or abs(entry.exponent) > _MAX_EXPONENT:
            raise damaged
        kinds.append((item, storage, entry.exponent))
    slots = arranged(kinds)
    if length_of(slots) != header.values_length:
        raise damaged
    return slots

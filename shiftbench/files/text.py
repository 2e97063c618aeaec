"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from shiftbench.errors import InputError
from shiftbench.files import code_pages

StrPath = str | os.PathLike[str]
MEGABYTE = 1_000_000
MAX_TEXT_BYTES = 50 * MEGABYTE
_OR_CP1252 = "shiftbench.cp1252"
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: StrPath, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Return a file's text with `\\n` line ends, whatever its encoding."""
    text = decode(read_bytes(path, max_bytes), path)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def read_bytes(path: StrPath, max_bytes: int) -> bytes:
    """Return a file's bytes, refusing one that is missing or larger than the limit."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if too_large or len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / MEGABYTE:g} MB for this kind of file; "
            "check that it is the file you meant"
        )
    return data


def unreadable(path: StrPath, error: OSError) -> InputError:
    """Explain why a file could not be opened."""
    file = Path(path)
    if os.path.isdir(file):
        return InputError(f"{path}: is a folder; give a file")
    if isinstance(error, FileNotFoundError):
        neighbours = os.listdir(file.parent) if os.access(file.parent, os.R_OK) else []
        return InputError(f"{path}: no such file{did_you_mean(file.name, neighbours)}")
    return InputError(f"{path}: cannot be read: {error.strerror or error}")


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, or None for plain 8-bit text."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd and odd.count(0) > len(odd) / 2 and even.count(0) <= len(even) / 10:
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 and odd.count(0) <= len(odd) / 10:
        return "utf-16-be"
    return None


def codec(data: bytes) -> tuple[str, str]:
    """Return the encoding and the error handler that read these bytes."""
    if marked := marked_encoding(data):
        return marked, _OR_CP1252 if marked.startswith("utf-8") else "strict"
    page, _ = _code_page(data)
    return (page, "replace") if page in code_pages.NAMES else ("utf-8", _OR_CP1252)


def encoding_notes(data: bytes) -> list[str]:
    """Say how text was read, if that is a guess which the user should check."""
    page, fits = ("", True) if marked_encoding(data) else _code_page(data)
    if fits and page not in code_pages.NAMES:
        return []
    name = code_pages.NAMES.get(page, page)
    return [f"not UTF-8, and read as {name}; if names or units look wrong, save it as UTF-8"]


def _code_page(data: bytes) -> tuple[str, bool]:
    try:
        # Not final: these may be a file's first bytes only.
        codecs.utf_8_decode(data, "strict", False)
    except UnicodeDecodeError:
        return code_pages.guess(data, _OR_CP1252)
    return "utf-8", True


def decode(data: bytes, source: StrPath) -> str:
    """Turn a file's bytes into text with `\\n` line ends."""
    try:
        text = data.decode(*codec(data))
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{source}: not text in UTF-8, UTF-16 or cp1252; save it as UTF-8 text")
    # Tools that add a mark to a marked file leave two; DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Read only the bytes that aren't UTF-8 as cp1252: a file edited in two tools holds both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_CP1252, _as_cp1252)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the known word nearest to a wrong one, or nothing."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    folded = word.casefold()
    # A name without its unit, such as `mass` for `mass_kg`, is too short to count as close.
    near = difflib.get_close_matches(folded, by_folded, n=1) or [
        name for name in by_folded if name.startswith(f"{folded}_")
    ]
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""

"""Finds which columns of a CSV file hold the parts of a frame."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shiftbench.files.tables import fold
from shiftbench.logs import clock

_HEADER_SEARCH_LINES = 200
# Of several names in one header, the first listed counts.
_COLUMNS = {
    "id": "arbitrationid id canid identifier frameid arbid messageid msgid canidentifier addr "
    "address 帧id",
    "data": "data databytes payload framedata candata rawdata datafield bytes 数据 message",
    "length": "datalength length len dlc messagelength datalen size 数据长度 长度",
    "channel": "channel buschannel bus chn chan ch canchannel interface network can通道 通道",
    "extended": "extended ide xtd ext isextended isextendedid extendedid",
    "remote": "remote rtr isremoteframe",
    "error": "error er iserrorframe",
    "type": "type frametype msgtype 帧类型",
    "format": "format frameformat idtype 帧格式",
}
_BASE = re.compile(r"^(?:hex|dec)(?=id|data)|(?:hex|decimal|dec)$")
_BYTE = re.compile(r"(d|b|db|dat|data|byte|bytes|databyte|databytes|payload|candata)(\d{1,2})")
# Time, identifier, length and bytes, as research data sets have them.
_WITHOUT_HEADER = re.compile(r"\d+\.\d+,(0x)?[0-9a-fA-F]{1,8},[0-8](,[0-9a-fA-F]{2})+(,\w*)?")


@dataclass(frozen=True)
class Layout:
    """`header` is the line itself, and empty if there is none."""

    header: str
    separator: str
    titles: Sequence[str]
    at: dict[str, int]
    # In the order of their numbers; none if one column has all the bytes.
    byte_columns: Sequence[int]

    def stated_base(self, column: str) -> int | None:
        """Return the base that a column's title names."""
        found = _BASE.search(fold(self.titles[self.at[column]]))
        return (16 if found[0] == "hex" else 10) if found else None

    def cells(self, line: str) -> list[str]:
        """Split a row. Bytes that spill over from a single data column go back into it."""
        cells = _split(line, self.separator)
        start, extra = self.at["data"], len(cells) - len(self.titles)
        may_spill = extra > 0 and (start == len(self.titles) - 1 or cells[-1])
        if may_spill and not self.byte_columns and len(cells[start]) <= len("[0xFF"):
            cells[start : start + extra + 1] = [" ".join(cells[start : start + extra + 1])]
        return cells


def layouts(lines: Sequence[str]) -> Iterator[tuple[Layout, Sequence[str]]]:
    """Yield each layout that a file's first lines suggest, with the lines below its header."""
    for i, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        separator = max(",;\t|", key=line.count)
        separator = separator if separator in line else " "
        try:
            layout = _layout(line.strip(), separator, _split(line, separator))
        except ValueError:
            continue
        if layout:
            yield layout, lines[i + 1 :]
    if lines and _WITHOUT_HEADER.fullmatch(lines[0].strip()):
        parts = ["time", "id", "length", "data"]
        yield Layout("", ",", parts, {part: i for i, part in enumerate(parts)}, ()), lines


def _layout(header: str, separator: str, titles: list[str]) -> Layout | None:
    while titles and not titles[-1]:
        titles.pop()
    # asammdf puts the group's name in front: CAN_DataFrame.ID.
    names = [_BASE.sub("", fold(title.rpartition("Frame.")[2])) for title in titles]
    at = {}
    for column, aliases in _COLUMNS.items():
        if found := [names.index(alias) for alias in aliases.split() if alias in names]:
            at[column] = found[0]
    numbered = [
        (byte[1], int(byte[2]), i) for i, n in enumerate(names) if (byte := _BYTE.fullmatch(n))
    ]
    byte_columns = [i for stem, _, i in sorted(numbered) if stem == numbered[0][0]]
    if len(byte_columns) > 1 or (byte_columns and "data" not in at):
        at["data"] = byte_columns[0]
    else:
        byte_columns = []
    if times := [i for i, title in enumerate(titles) if clock.is_time_header(title)]:
        # Beside a time that counts from the start, a relative one counts from the frame before.
        at["time"] = min(times, key=lambda i: names[i].startswith(("rel", "system", "date")))
    return (
        Layout(header, separator, titles, at, byte_columns) if {"id", "data"} <= set(at) else None
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        rows = csv.reader([line], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(rows)]
    except csv.Error as error:
        raise ValueError(error) from None

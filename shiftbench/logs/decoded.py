"""Opens a log of named signals, whatever its format."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from shiftbench.errors import InputError
from shiftbench.files.text import StrPath, unreadable
from shiftbench.logs import mdf
from shiftbench.logs.channels import Channel, DecodedLog, Group, with_words
from shiftbench.logs.decoded_table import read_table_log


def read_decoded(
    path: StrPath, time: str | None = None, time_unit: str = "", wanted: Collection[str] = ()
) -> DecodedLog:
    """Read a CSV, xlsx or MDF file. An MDF file states its own time."""
    try:
        with open(path, "rb") as file:
            is_mdf = file.read(8) in mdf.MARKS
    except OSError as error:
        raise unreadable(path, error) from None
    if not is_mdf:
        return read_table_log(path, time, time_unit, wanted)
    asammdf = mdf.library()
    try:
        with asammdf.MDF(Path(path), process_bus_logging=False) as file:
            groups = [_group(file, index) for index in range(len(file.groups))]
    except MemoryError:
        raise
    except Exception:  # asammdf fails on a damaged file with any kind of error.
        raise InputError(f"{path}: a damaged MDF file; copy or export it again") from None
    groups = [group for group in groups if group.channels and len(group.times_s)]
    if not groups:
        raise InputError(f"{path}: holds no samples of any signal")
    return DecodedLog("MF4", groups)


def _group(file: mdf.File, index: int) -> Group:
    group = file.groups[index]
    places = [
        (None, index, i)
        for i, channel in enumerate(group.channels)
        if i != file.masters_db.get(index) and not channel.name.startswith(("CAN_", "LIN_"))
    ]
    channels = []
    for signal in file.select(places, copy_master=False) if places else ():
        samples, words = signal.samples, dict[int, str]()
        if samples.ndim > 1 or samples.dtype.kind not in "biufSUO":
            continue
        if samples.dtype.kind in "SUO":
            texts = [
                s.decode(errors="replace").strip("\0 ") if isinstance(s, bytes) else str(s)
                for s in samples.tolist()
            ]
            samples, words, _ = with_words(texts, _numbers(texts))
        values = samples.astype(np.float64)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        # INCA adds the device to each name: `nmot\ETKC:1`.
        name = signal.name.partition("\\")[0]
        channels.append(Channel(signal.name, name, signal.unit, values, words))
    name = getattr(group.channel_group, "acq_name", "") or f"group{index + 1}"
    return Group(name, np.asarray(file.get_master(index), np.float64), channels)


def _numbers(texts: list[str]) -> dict[str, float]:
    numbers = {}
    for text in set(texts):
        try:
            if np.isfinite(value := float(text)):
                numbers[text] = value
        except ValueError:
            continue
    return numbers

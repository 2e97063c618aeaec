"""The controller's learned values as a file, to carry them from one run to the next."""

import json
from dataclasses import asdict
from typing import Any

from shiftbench.controller.learned import Learned
from shiftbench.errors import InputError
from shiftbench.files.text import MEGABYTE, StrPath, read_text
from shiftbench.files.toml import check_format

_FORMAT = 2
_SHARES = (0.25, 4.0)
# What the controller could have learned. Format 1 has only the first two.
_RANGES = {
    "kiss_share": _SHARES,
    "gain_share": _SHARES,
    "torque_share": _SHARES,
    "torque_offset_nm": (-100.0, 100.0),
    "clutch_drag_nm": (0.0, 100.0),
    "radius_share": _SHARES,
    "creep_s2_m": (0.0, 0.1),
    "delay_s": (0.0, 0.1),
    "valve_dead_time_s": (0.0, 0.1),
    "valve_hysteresis_bar": (0.0, 1.0),
}


def learned_json(learned: Learned) -> str:
    """Return the text of a file that `load_learned` reads."""
    return json.dumps({"format": _FORMAT, "learned": asdict(learned)}, indent=2) + "\n"


def load_learned(path: StrPath) -> Learned:
    """Read the `learned.json` of a run folder."""
    mend = "give the learned.json of a run folder"
    try:
        data = json.loads(read_text(path, MEGABYTE))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); {mend}") from None
    if not isinstance(data, dict) or not isinstance(data.get("learned"), dict):
        raise InputError(f"{path}: holds no learned values; {mend}")
    check_format(data.get("format"), _FORMAT, path)
    values: dict[str, Any] = {}
    for name, fresh in asdict(Learned()).items():
        low, high = _RANGES[name]
        given = data["learned"].get(name)
        if isinstance(fresh, list):
            if not (isinstance(given, list) and len(given) == len(fresh) and _fit(given, name)):
                wanted = f"{len(fresh)} numbers from {low:g} to {high:g}"
                raise InputError(f"{path}: learned.{name} must be a list of {wanted}")
            values[name] = [float(share) for share in given]
        elif given is not None:
            if not _fit([given], name):
                raise InputError(f"{path}: learned.{name} must be from {low:g} to {high:g}")
            values[name] = float(given)
    return Learned(**values)


def _fit(numbers: list[Any], name: str) -> bool:
    low, high = _RANGES[name]
    return all(type(number) in (int, float) and low <= number <= high for number in numbers)

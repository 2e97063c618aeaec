"""Converts between units, as DBC files spell them."""

import math
import re
import unicodedata
from typing import NamedTuple


class Conversion(NamedTuple):
    """`value * factor + offset`."""

    factor: float = 1.0
    offset: float = 0.0


_PERCENT = "% pct percent prozent"
# For each quantity: the spellings of a unit, and its conversion to the first unit listed.
_QUANTITIES = (
    {
        "rpm 1/min /min min-1 u/min upm r/min r/m 转/分 rev/min minutinver": Conversion(),
        "rad/s": Conversion(30 / math.pi),
        "1/s rps rev/s hz": Conversion(60),
        "deg/s °/s": Conversion(1 / 6),
    },
    {
        "km/h km/hr kmhr kph kmh kmph kilometerperhour": Conversion(),
        "m/s mps meterpersecon": Conversion(3.6),
        "mph mi/h mi/hr": Conversion(1.609344),
    },
    {
        "nm newtometer": Conversion(),
        "knm": Conversion(1000),
        "danm": Conversion(10),
        "kgm kgfm": Conversion(9.80665),
        "lbfft lbft ftlb ftlbf": Conversion(1.3558179483314),
    },
    {
        "degc °c c celsius degrecelsi": Conversion(),
        "k kelvin kelvi": Conversion(1, -273.15),
        "degf °f f fahrenheit": Conversion(5 / 9, -160 / 9),
    },
    {
        "bar": Conversion(),
        "mbar hpa millibar": Conversion(1e-3),
        "kpa": Conversion(1e-2),
        "mpa": Conversion(10),
        "pa": Conversion(1e-5),
        "psi": Conversion(0.0689475729317),
    },
    {
        "mm millimeter": Conversion(),
        "μm um": Conversion(1e-3),
        "cm": Conversion(10),
        "m meter": Conversion(1000),
        "in inch": Conversion(25.4),
    },
    {"n newto": Conversion(), "kn kilonewto": Conversion(1000), "lbf": Conversion(4.4482216152605)},
    {"m/s2 m/s/s meterperseconsquar": Conversion(), "g": Conversion(9.80665)},
    {"s sec secon": Conversion(), "ms millisecon": Conversion(1e-3), "min": Conversion(60)},
    {"a amper": Conversion(), "ma": Conversion(1e-3)},
    {"v volt": Conversion(), "mv": Conversion(1e-3)},
    {"w watt": Conversion(), "kw": Conversion(1000)},
    {"deg ° degreofarc": Conversion(), "rad": Conversion(180 / math.pi)},
    {_PERCENT: Conversion(), "‰ permille": Conversion(0.1), "fraction": Conversion(100)},
)
_UNITS = {
    spelling: (quantity, conversion)
    for quantity, units in enumerate(_QUANTITIES)
    for spellings, conversion in units.items()
    for spelling in spellings.split()
}


def conversion(source: str, target: str) -> Conversion | None:
    """Return what turns values in one unit into another, or None if that is not known."""
    source, target = _plain(source), _plain(target)
    if source == target:
        return Conversion()
    if source not in _UNITS or target not in _UNITS or _UNITS[source][0] != _UNITS[target][0]:
        return None
    there, back = _UNITS[source][1], _UNITS[target][1]
    return Conversion(there.factor / back.factor, (there.offset - back.offset) / back.factor)


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("−", "-")
    text = re.sub(r"^unit_|[\s^*·._\[\]]|-(?!1)", "", text)
    return "" if text in ("none", "1", "flag", "bool") else text

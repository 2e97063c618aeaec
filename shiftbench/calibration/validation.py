"""Says what is wrong with a calibration, naming each item."""

from collections.abc import Callable, Iterator, Mapping

from shiftbench.calibration.values import (
    ITEMS,
    Values,
    as_float32,
    place,
    quantity,
    record_of,
    spelt,
    text,
    values_of,
)
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.validity import Flaw, find_flaw, first_crossing
from shiftbench.errors import InputError
from shiftbench.portable.items import Item, declared_items

_SHOWN_PROBLEMS = 8
# The item to mend, and what is wrong with it.
Problem = tuple[str, str]


def problems(cal: Calibration) -> list[str]:
    """List what is wrong with a calibration. A valid one gives nothing."""
    return [message for _, message in _problems(values_of(cal))]


def validate(cal: Calibration, source: str = "calibration") -> None:
    """Refuse a calibration that the controller must not run with."""
    validate_values(values_of(cal), source, {})


def validate_values(values: Values, source: str, origins: Mapping[str, str]) -> None:
    """Refuse invalid values. `origins` gives the file and line of each item that has one."""
    lines = [f"{origins.get(name, source)}: {message}" for name, message in _problems(values)]
    if len(lines) > _SHOWN_PROBLEMS:
        lines[_SHOWN_PROBLEMS:] = [f"and {len(lines) - _SHOWN_PROBLEMS} more"]
    if lines:
        raise InputError("\n".join(lines))


def _problems(values: Values) -> list[Problem]:
    found = [(name, why) for name in values if (why := _on_its_own(ITEMS[name], values))]
    # The rules between items rely on each item being sound.
    if found or values.keys() != declared_items(Calibration).keys():
        return found
    return list(_between_items(values))


def _on_its_own(item: Item, values: Values) -> str | None:
    numbers = values[item.name]
    if len(numbers) != item.size:
        return f"{item.name} has {len(numbers)} numbers, but needs {item.size}"
    low, high = as_float32((item.low, item.high))
    for index, number in enumerate(numbers):
        if not low <= number <= high:
            mend = f"out of range; give {text(low)} to {quantity(item, high)}"
        elif item.integer and not number.is_integer():
            mend = "but must be a whole number"
        else:
            continue
        return f"{place(item, index, values)} is {quantity(item, number)}, {mend}"
    if item.kind == "axis" and (index := _first_not_rising(numbers)) >= 0:
        return (
            f"{item.name} does not rise: point {index + 1} is {quantity(item, numbers[index])}, "
            f"after {quantity(item, numbers[index - 1])}; each point must exceed the one before"
        )
    return None


def _first_not_rising(numbers: list[float]) -> int:
    return next((i for i in range(1, len(numbers)) if numbers[i] <= numbers[i - 1]), -1)


def _between_items(values: Values) -> Iterator[Problem]:
    """Put the controller's own verdict into words."""
    cal = record_of(Calibration, values)
    flaw = find_flaw(cal)
    if flaw is Flaw.NONE:
        return
    if flaw.name.endswith("_LINES_CROSS"):
        for up in [name for name in ITEMS if name.startswith("upshift_")]:
            down = up.replace("upshift_", "downshift_")
            if down in ITEMS and (index := first_crossing(cal, values[up], values[down])) >= 0:
                yield _crossing(cal, values, (up, down), index)
    elif flaw in _WORDING:
        yield _WORDING[flaw](cal)
    else:
        yield "", f"the controller refuses it: {flaw.name.lower().replace('_', ' ')}"


def _crossing(cal: Calibration, values: Values, lines: tuple[str, str], index: int) -> Problem:
    up, down = lines
    width = len(cal.pedal_axis_pct)
    gear, pedal = index // width + 1, text(cal.pedal_axis_pct[index % width])

    def point(name: str, rows_back: int = 0) -> str:
        lower = gear - rows_back
        shift = f"{lower} to {lower + 1}" if name == up else f"{lower + 1} to {lower}"
        speed = quantity(ITEMS[name], values[name][index - rows_back * width])
        return f"{name} from gear {shift} ({speed})"

    start = f"shift lines cross at {pedal} % pedal"
    if values[down][index] >= values[up][index]:
        return up, f"{start}: {point(up)} must lie above {point(down)}"
    name = up if values[up][index] < values[up][index - width] else down
    return name, f"{start}: {point(name)} must not lie below {point(name, 1)}"


def _clutch_curve(cal: Calibration) -> Problem:
    return "clutch_pressure_bar", (
        "clutch_pressure_bar must start above 0 and rise with the torque, "
        f"but is {spelt(cal.clutch_pressure_bar, ', ')}"
    )


def _clutch_temperatures(cal: Calibration) -> Problem:
    return "clutch_hot_c", (
        f"clutch_hot_c ({text(cal.clutch_hot_c)}) must lie below "
        f"clutch_critical_c ({text(cal.clutch_critical_c)})"
    )


_WORDING: dict[Flaw, Callable[[Calibration], Problem]] = {
    Flaw.CLUTCH_CURVE_NOT_RISING: _clutch_curve,
    Flaw.HOT_ABOVE_CRITICAL: _clutch_temperatures,
}

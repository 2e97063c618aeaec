"""`shiftbench teeth`: find tooth counts for wanted ratios, and print them as design keys."""

import argparse
import json
import sys
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from shiftbench.dbc.values import MAX_GEARS
from shiftbench.design.gearbox import Rating, Toothing
from shiftbench.design.schema import FORMAT
from shiftbench.design.section import Section
from shiftbench.design.teeth import Choice, Housing, choose, fitting
from shiftbench.errors import InputError

# Each flag is named after its design key. Those of the first have no default.
_NEEDED = {"centre_distance_mm": "from the input shaft to the output", "torque_nm": "at the input"}
_OPTIONAL = {
    "speed_rpm": (6000, "the highest at the input"),
    "helix_deg": (20, "0 for spur wheels"),
    "root_limit_mpa": (460, "of case-hardened steel"),
    "flank_limit_mpa": (1500, "of the same"),
    "application_factor": (1, "K_A"),
    "life_h": (None, "hours at that torque in each gear, in place of for ever"),
}
_RATIOS = (0.1, 10)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add(
        "ratios",
        metavar="RATIO",
        type=float,
        nargs="+",
        help="from first gear; negative for reverse",
    )
    for key, text in _NEEDED.items():
        add(_flag(key), type=float, metavar="X", required=True, help=text)
    for key, (default, text) in _OPTIONAL.items():
        shown = f" (default: {default})" if default else ""
        add(_flag(key), type=float, metavar="X", default=default, help=text + shown)
    add("--max-width-mm", type=float, metavar="X", help="the widest wheel that there is room for")
    add("--tolerance-pct", type=float, metavar="X", default=2, help="of each ratio (default: 2)")
    add("--count", type=int, metavar="N", default=3, help="choices for each gear (default: 3)")


def run(args: argparse.Namespace) -> int:
    """Exit with 1 if a gear has no choice."""
    gears, housing = _gears(args.ratios), _housing(args)
    found = {key: choose(housing, ratio, args.count) for key, ratio in gears.items()}
    print(f"format = {FORMAT}")
    for name, section in (("rating", housing.rating), ("toothing", housing.toothing)):
        print(f"\n[{name}]")
        for key in section.model_dump(exclude_unset=True):
            print(f"{key} = {getattr(args, key):.10g}")
    print("\n[gears]  # the best choice for each gear, and the next best as comments")
    for key, choices in found.items():
        for place, choice in enumerate(choices):
            print("# " * (place > 0) + _line(key, choice))
        if not choices:
            print(f"{key} = {{ ratio = {abs(gears[key]):g} }}  # no teeth found")
            print(f"gear {key}: {_why_none(housing, gears[key])}", file=sys.stderr)
    return int(not all(found.values()))


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _gears(ratios: list[float]) -> dict[str, float]:
    for ratio in ratios:
        if not _RATIOS[0] <= abs(ratio) <= _RATIOS[1]:
            raise InputError(
                f"one pair of wheels gives a ratio of {_RATIOS[0]} to {_RATIOS[1]}, not {ratio:g}"
            )
    forward, reverse = [r for r in ratios if r > 0], [r for r in ratios if r < 0]
    if not 1 <= len(forward) <= MAX_GEARS or len(reverse) > 1:
        raise InputError(f"give 1 to {MAX_GEARS} forward ratios, and at most one that is negative")
    for low, high in pairwise(forward):
        if high >= low:
            raise InputError(
                f"{high:g} follows {low:g}; give falling ratios, and reverse as negative"
            )
    return {str(n): r for n, r in enumerate(forward, 1)} | dict(zip("R", reverse, strict=False))


def _housing(args: argparse.Namespace) -> Housing:
    for key, most in (("tolerance_pct", 20), ("count", 1000), ("max_width_mm", 10_000)):
        if (value := getattr(args, key)) is not None and not 0 < value <= most:
            raise InputError(f"{_flag(key)} must be above 0 and at most {most}, not {value:g}")
    given = {
        key: getattr(args, key) for key in (*_NEEDED, *_OPTIONAL) if getattr(args, key) is not None
    }
    toothing, rating = (_section(model, given) for model in (Toothing, Rating))
    return Housing(toothing, rating, args.tolerance_pct / 100, args.max_width_mm)


def _section(model: type[Section], given: dict[str, float]) -> Any:
    try:
        return model(**{key: value for key, value in given.items() if key in model.model_fields})
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Input ")
        raise InputError(f"{_flag(str(first['loc'][0]))} {reason}") from None


def _line(key: str, choice: Choice) -> str:
    keys = ", ".join(f"{name} = {json.dumps(value)}" for name, value in choice.keys.items())
    factor = f", common factor {choice.common_factor}" * (choice.common_factor > 1)
    return (
        f"{key} = {{ {keys} }}  # {choice.ratio:.3f} ({choice.error:+.1%}), "
        f"S_F {choice.root_safety:.2f}, S_H {choice.flank_safety:.2f}{factor}"
    )


def _why_none(housing: Housing, ratio: float) -> str:
    count = len(list(fitting(housing, ratio)))
    if not count:
        return "no teeth give this ratio here; raise --tolerance-pct, or change --helix-deg"
    return (
        f"{count} sets of teeth fit, but each is too weak, resonates, or lies outside ISO 6336; "
        "change --centre-distance-mm or --max-width-mm, or give --life-h or a stronger steel"
    )

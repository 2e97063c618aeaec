"""Puts seeded one-line mistakes into the safety code, the range selector and the hill hold, and
counts those that `shiftbench test` catches alone, and those that the project's tests catch.

It works on a copy, and the result doesn't depend on the machine.
"""

import argparse
import os
import random
import shutil
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from mutations import SWITCH, Mutant, mutants_of, switched

ROOT = Path(__file__).resolve().parents[1]
TARGETS = ("safety/*.py", "strategy/selector.py", "strategy/hill_hold.py")
SUITE_PCT = 85


def all_mutants() -> list[Mutant]:
    """Give every mutant, in the order of the source."""
    paths = [p for each in TARGETS for p in sorted(ROOT.glob(f"shiftbench/controller/{each}"))]
    pool = [mutant for path in paths for mutant in mutants_of(ROOT, path.relative_to(ROOT))]
    return sorted(pool, key=lambda mutant: (mutant.path, mutant.line))


def draw(pool: Sequence[Mutant], count: int | None, seed: int) -> list[Mutant]:
    """Each has a lot of its own, so an edit elsewhere leaves the draw much as it was."""
    drawn = sorted(pool, key=lambda m: random.Random(f"{seed} {m.name}").random())[:count]
    return [mutant for mutant in pool if mutant in drawn]


def move_into_copy(folder: Path, mutants: Sequence[Mutant]) -> None:
    """From now on, import a copy of the package that holds the mutants, numbered from 0."""
    for part in ("shiftbench", "tests"):
        shutil.copytree(ROOT / part, folder / part, dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    (folder / "shiftbench/controller/switch.py").write_text(SWITCH, encoding="utf-8")
    for path in {mutant.path for mutant in mutants}:
        own = {number: mutant for number, mutant in enumerate(mutants) if mutant.path == path}
        text = switched((ROOT / path).read_text(encoding="utf-8"), own)
        (folder / path).write_text(text, encoding="utf-8")
    os.environ["SHIFTBENCH_CACHE"] = str(folder / "cache")
    sys.path.insert(0, str(folder))


def report(verdicts: dict[str, str], equivalent: dict[str, str], stages: Sequence[str]) -> bool:
    """Print the shares, and say whether they are met."""
    counts = Counter(
        "equivalent" if verdict == "missed" and name in equivalent else verdict
        for name, verdict in verdicts.items()
    )
    real = len(verdicts) - counts["equivalent"]
    print(f"\n{len(verdicts)} mutants: {counts['equivalent']} listed as equivalent, {real} others")

    def share_pct(who: str, caught: int, note: str) -> float:
        print(f"{who} {caught}: {100 * caught / max(real, 1):.1f} %{note}")
        return 100 * caught / max(real, 1)

    wrong = [name for name in equivalent if verdicts.get(name, "missed") != "missed"]
    met = not wrong
    if "suite" in stages:
        share_pct("shiftbench test catches", counts["suite"] + counts["suite*"], "")
        # A user's own controller skips those, so the limit is for the rest.
        who = "* without the scenarios that set a calibration,"
        met &= share_pct(who, counts["suite"], f" (limit {SUITE_PCT})") >= SUITE_PCT
    if "tests" in stages:
        share_pct("the tests catch", real - counts["missed"], " (limit 100)")
        met &= not counts["missed"]
    print(*(f"listed as equivalent, but caught: {name}\n" for name in wrong), sep="", end="")
    return met


def main() -> int:
    """Draw the mutants, and print what became of each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, help="how many to draw (default: all)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", metavar="TEXT", help="that is in their names")
    parser.add_argument("--stage", choices=("suite", "tests"), help="leave the other out")
    parser.add_argument("--list", action="store_true", help="name them and run none")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    stages = [args.stage] if args.stage else ["suite", "tests"]

    pool = all_mutants()
    equivalent = tomllib.loads(
        Path(__file__).with_name("equivalent_mutants.toml").read_text("utf-8")
    )
    for name in sorted(equivalent.keys() - {mutant.name for mutant in pool}):
        print(f"listed as equivalent, but no mutant any more: {name}")
    pool = [m for m in pool if any(text in m.name for text in args.only or [""])]
    drawn = draw(pool, args.count, args.seed)
    print(f"{len(drawn)} of {len(pool)} mutants, with seed {args.seed}")
    if args.list:
        print(*(mutant.name for mutant in drawn), sep="\n")
        return 0

    verdicts = dict.fromkeys((mutant.name for mutant in drawn), "missed")
    broken: list[str] = []

    def note(mutant: Mutant, verdict: str, by: str) -> None:
        verdicts[mutant.name] = verdict
        print(f"{verdict:8}line {mutant.line} of {mutant.name}  [{by}]", flush=True)

    def left() -> dict[int, Mutant]:
        return {n: mutant for n, mutant in enumerate(drawn) if verdicts[mutant.name] == "missed"}

    with tempfile.TemporaryDirectory() as folder:
        move_into_copy(Path(folder), drawn)
        import mutant_hunt

        if "suite" in stages:
            broken += mutant_hunt.with_scenarios(left(), note, args.jobs)
        if "tests" in stages:
            broken += mutant_hunt.with_tests(left(), note, Path(folder))
    for mutant in left().values():
        note(mutant, "missed", equivalent.get(mutant.name, ""))
    for name in broken:
        print(f"left out, since it fails with no mutant: {name}")
    return int(not report(verdicts, equivalent, stages) or bool(broken))


if __name__ == "__main__":
    sys.exit(main())

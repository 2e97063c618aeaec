"""Puts seeded one-line mistakes into the safety code, the range selector and the hill hold, and
counts those that `shiftbench test` catches alone, and those that the project's tests catch.

It works on a copy, and the result doesn't depend on the machine.
"""

import argparse
import json
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from queue import SimpleQueue

from mutations import Mutant, mutants_of

from shiftbench.errors import BenchError, ShiftbenchError
from shiftbench.firmware_gen.compiler import find_compiler
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import builtin_scenarios, load_scenario

ROOT = Path(__file__).resolve().parents[1]
TARGETS = ("safety/*.py", "strategy/selector.py", "strategy/hill_hold.py")
# The other tests run the built-in scenarios, so they catch whatever those do.
TESTS = ("tests/controller/safety", "tests/controller/strategy", "tests/controller")
DESIGNS = ("dct7", "ev2")
SUITE_PCT = 85
# So many simulated seconds cost less in the Python engine than a build does.
PYTHON_S = 16
TIME_LIMIT_S = 600
# A car and a scenario.
Case = tuple[str, str]


def failing(cases: Sequence[tuple[str, str, str]]) -> Iterator[Case]:
    """Run each design, scenario and engine in turn. A controller that crashes has failed."""
    car = cache(load_car)
    for design, name, engine in cases:
        try:
            passed = simulate(car(design), name, engine=engine, keep_signals=False).passed
        except (BenchError, ArithmeticError, LookupError):
            passed = False
        if not passed:
            yield design, name


class Copy:
    """The package and its tests in a folder of their own, built with little optimisation."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for part in ("shiftbench", "tests", "docs"):
            shutil.copytree(ROOT / part, folder / part)
        shutil.copy(ROOT / "pyproject.toml", folder)
        compiler = find_compiler()
        if compiler is None:
            raise SystemExit("this needs a C compiler")
        self._environment = os.environ | {
            "PYTHONPATH": str(folder),
            "SHIFTBENCH_CACHE": str(folder / "cache"),
            "CC": shlex.join(["sh", "-c", f'exec {shlex.join(compiler.command)} "$@" -O1', "cc"]),
        }

    def put(self, path: Path, text: str) -> None:
        """Python's own cache goes by the size and the second, which two mutants may share."""
        (self.folder / path).write_text(text, encoding="utf-8")
        for stale in (self.folder / path).parent.glob(f"__pycache__/{path.stem}.*"):
            stale.unlink()
        shutil.rmtree(self.folder / "cache", ignore_errors=True)

    def scenarios(self, cases: Sequence[tuple[str, str, str]], most: int) -> list[Case] | None:
        """Return the first cases that fail, or None if the code is no portable Python."""
        done = self._python([__file__, "--child", str(most)], json.dumps(cases))
        return None if done.returncode else [tuple(case) for case in json.loads(done.stdout)]

    def tests(self, *flags: str) -> list[str]:
        """Return the tests that fail."""
        done = self._python(["-m", "pytest", "-q", "-p", "no:cacheprovider", *flags, *TESTS])
        found = re.findall(r"^(?:FAILED|ERROR) (.+?)(?: - .*)?$", done.stdout, re.MULTILINE)
        if done.returncode and not found:
            raise SystemExit(f"pytest didn't run:\n{done.stdout}{done.stderr}")
        return found

    def _python(self, words: list[str], given: str = "") -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [sys.executable, *words],
            input=given,
            cwd=self.folder,
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=TIME_LIMIT_S,
            check=False,
        )


class Hunt:
    """Tries first the scenarios that have caught a mutant's neighbours."""

    def __init__(self, copies: Sequence[Copy], with_tests: bool) -> None:
        cars = [load_car(design) for design in DESIGNS]
        scenarios = [load_scenario(name) for name in builtin_scenarios()]
        self._seconds = {
            (car.name, each.name): each.duration_s
            for each in scenarios
            for car in cars
            if not each.misfit(car)
        }
        everything = [(*case, "native") for case in self._seconds]
        broken = copies[0].scenarios(everything, len(everything))
        if broken is None:
            raise SystemExit("the controller doesn't build as it is")
        for case in broken:
            del self._seconds[case]
        broken_tests = copies[0].tests() if with_tests else []
        self.broken = [*map(" ".join, broken), *broken_tests]
        self._flags = ["-x", *(f"--deselect={test}" for test in broken_tests)] * with_tests
        self._catches: dict[object, Counter[Case]] = defaultdict(Counter)
        self._free: SimpleQueue[Copy] = SimpleQueue()
        for copy in copies:
            self._free.put(copy)

    def judge(self, mutant: Mutant) -> tuple[str, str]:
        """Return `suite`, `tests`, `missed` or `invalid`, and what caught it."""
        copy = self._free.get()
        try:
            copy.put(mutant.path, mutant.text)
            cases = copy.scenarios(self._order(mutant), 1)
            if cases is None:
                return "invalid", ""
            if cases:
                for place in _places(mutant):
                    self._catches[place][cases[0]] += 1
                return "suite", " ".join(cases[0])
            tests = copy.tests(*self._flags) if self._flags else []
            return ("tests", tests[0]) if tests else ("missed", "")
        finally:
            copy.put(mutant.path, (ROOT / mutant.path).read_text(encoding="utf-8"))
            self._free.put(copy)

    def _order(self, mutant: Mutant) -> list[tuple[str, str, str]]:
        catches = [self._catches[place].copy() for place in _places(mutant)]
        words = set(re.findall("[a-z]{4,}", mutant.name.casefold()))

        def promise(case: Case) -> tuple[float, ...]:
            alike = len(words.intersection(case[1].split("_")))
            return (
                *(-count[case] / self._seconds[case] for count in catches),
                -alike,
                self._seconds[case],
            )

        order, spent_s = [], 0.0
        for case in sorted(self._seconds, key=promise):
            spent_s += self._seconds[case]
            order.append(
                (*case, "python" if catches[1][case] and spent_s <= PYTHON_S else "native")
            )
        return order


def _places(mutant: Mutant) -> list[object]:
    return [(mutant.path, mutant.line), (mutant.path, mutant.function), mutant.path]


def _child(most: int) -> int:
    found = zip(range(most), failing(json.load(sys.stdin)), strict=False)
    try:
        print(json.dumps([case for _, case in found]))
    except ShiftbenchError:
        return 2
    return 0


def report(verdicts: dict[str, str], equivalent: dict[str, str], with_tests: bool) -> bool:
    """Print the shares, and say whether they are met."""
    counts = Counter(
        "equivalent" if verdict == "missed" and name in equivalent else verdict
        for name, verdict in verdicts.items()
    )
    real = max(counts["suite"] + counts["tests"] + counts["missed"], 1)
    suite_pct = 100 * counts["suite"] / real
    wrong = [name for name in equivalent if verdicts.get(name) in ("suite", "tests")]
    print(f"\n{len(verdicts)} mutants: {counts['equivalent']} listed as equivalent, ", end="")
    print(f"{counts['invalid']} that don't build, and {real} others")
    print(f"shiftbench test catches {counts['suite']}: {suite_pct:.1f} % (limit {SUITE_PCT})")
    if with_tests:
        caught = real - counts["missed"]
        print(f"the tests catch {caught}: {100 * caught / real:.1f} % (limit 100)")
    print(*(f"listed as equivalent, but caught: {name}\n" for name in wrong), sep="", end="")
    return suite_pct >= SUITE_PCT and not wrong and not (with_tests and counts["missed"])


def main() -> int:
    """Draw the mutants, and print what became of each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="how many to draw")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", metavar="TEXT", help="that is in their names")
    parser.add_argument("--suite-only", action="store_true", help="leave the tests out")
    parser.add_argument("--list", action="store_true", help="name them and run none")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        return _child(args.child)

    paths = [p for each in TARGETS for p in sorted(ROOT.glob(f"shiftbench/controller/{each}"))]
    pool = [mutant for path in paths for mutant in mutants_of(ROOT, path.relative_to(ROOT))]
    equivalent = tomllib.loads(
        Path(__file__).with_name("equivalent_mutants.toml").read_text("utf-8")
    )
    for name in sorted(equivalent.keys() - {mutant.name for mutant in pool}):
        print(f"listed as equivalent, but no mutant any more: {name}")
    pool = [m for m in pool if any(text in m.name for text in args.only or [""])]
    # Each has a lot of its own, so an edit elsewhere leaves the draw much as it was.
    drawn = sorted(pool, key=lambda m: random.Random(f"{args.seed} {m.name}").random())[
        : args.count
    ]
    drawn.sort(key=lambda mutant: (mutant.path, mutant.line))
    print(f"{len(drawn)} of {len(pool)} mutants, with seed {args.seed}")
    if args.list:
        print(*(mutant.name for mutant in drawn), sep="\n")
        return 0

    verdicts = {}
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(args.jobs) as threads:
        hunt = Hunt([Copy(Path(folder, str(i))) for i in range(args.jobs)], not args.suite_only)
        for name in hunt.broken:
            print(f"left out, since it fails with no mutant: {name}")
        for mutant, (verdict, by) in zip(drawn, threads.map(hunt.judge, drawn), strict=True):
            verdicts[mutant.name] = verdict
            note = by or equivalent.get(mutant.name, "")
            print(f"{verdict:8}line {mutant.line} of {mutant.name}  [{note}]", flush=True)
    return int(not report(verdicts, equivalent, not args.suite_only) or bool(hunt.broken))


if __name__ == "__main__":
    sys.exit(main())

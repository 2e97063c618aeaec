"""Runs cppcheck with its MISRA C:2012 addon, and holds its findings against the manual's list."""

import re
import shutil
import subprocess
from typing import NamedTuple

import pytest

from shiftbench.firmware_gen.compiler import write_files
from tests.firmware_gen.support import REPOSITORY

needs_cppcheck = pytest.mark.skipif(not shutil.which("cppcheck"), reason="needs cppcheck")
# The rules that MISRA C:2012 classes as advisory. No other may be deviated from.
ADVISORY = set(
    re.findall(
        r"\S+",
        """1.2 2.3 2.4 2.5 2.6 2.7 4.2 5.9 8.7 8.9 8.11 8.13 10.5 11.4 11.5 12.1 12.3 12.4 13.3 13.4
        15.1 15.4 15.5 17.8 18.4 18.5 19.2 20.1 20.5 20.10 21.12""",
    )
)
# The addon leaves some rules to cppcheck's own checks. Its errors and warnings all count too.
OWN_CHECKS = {
    "unreachableCode": "2.1",
    "duplicateBreak": "2.1",
    "redundantAssignment": "2.2",
    "unreadVariable": "2.2",
    "shadowVariable": "5.3",
    "shadowArgument": "5.3",
    "shadowFunction": "5.3",
    "knownConditionTrueFalse": "14.3",
    "compareValueOutOfTypeRangeError": "14.3",
}


class Finding(NamedTuple):
    rule: str
    file: str
    line: int
    code: str


def deviations():
    """The rules in the table of docs/misra.md."""
    page = (REPOSITORY / "docs" / "misra.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (\d[\d., ]+) \|", page, re.MULTILINE)
    return {rule for cell in cells for rule in cell.split(", ")}


def as_one_unit(files):
    """Add a file that includes all others. It is checked in a fifth of the time."""
    parts = [name for name in files if name.endswith(".c")]
    return files | {"all.c": "".join(f'#include "{name}"\n' for name in parts)}


def check(folder, files, units, *flags):
    """Give every finding in these units, compiled as GCC would for a 32-bit processor."""
    write_files(folder, files)
    command = ["cppcheck", "--addon=misra", "--std=c99", "--platform=unix32", "--enable=style"]
    command += ["--quiet", "--template=@{severity} {id} {file} {line}", "-D__GNUC__", *flags]
    done = subprocess.run([*command, *units], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stdout + done.stderr
    findings = []
    for severity, name, file, line in re.findall(r"^@(\S+) (\S+) (\S*) (\d+)", done.stderr, re.M):
        rule = OWN_CHECKS.get(name, name.removeprefix("misra-c2012-"))
        if rule != name or severity not in ("style", "performance"):
            code = files[file].splitlines()[int(line) - 1].strip() if file in files else ""
            findings.append(Finding(rule, file, int(line), code))
    return sorted(set(findings))

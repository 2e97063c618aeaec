"""Writes C text: identifiers, comments and lines of a readable width."""

import re
import textwrap
from collections.abc import Iterable

WIDTH = 100
# C's keywords, and what portable.h and the headers that a port is likely to include define.
RESERVED = frozenset(
    re.findall(
        r"\w+",
        """asm auto bool case char const default do double enum extern false float goto inline int
        long register restrict short signed sizeof static struct switch true typedef typeof union
        unsigned void volatile real_t int32_t uint8_t errno linux unix REAL NULL EOF INFINITY NAN
        INT_MIN INT_MAX""",
    )
)


def unreserved(name: str) -> str:
    """Keep a name clear of those that C has taken."""
    return f"{name}_" if name.rstrip("_") in RESERVED else name


def comment(lines: Iterable[str]) -> list[str]:
    """Make a C comment that none of its words can end or extend."""
    safe = [re.sub(r"(?<=\*)(?=/)|(?<=/)(?=[*/])|(?<=\?)(?=\?)", " ", line) for line in lines]
    safe = [part for line in safe for part in textwrap.wrap(line, WIDTH - 3) or [""]]
    if len(safe) < 2:
        return [f"/* {line} */" for line in safe]
    return [f"/* {safe[0]}", *(f" * {line}".rstrip() for line in safe[1:]), " */"]


def indented(lines: Iterable[str]) -> list[str]:
    """Move lines one level in."""
    return [f"    {line}" if line else line for line in lines]


def joined(lines: Iterable[str]) -> str:
    """Make a file's text, breaking long lines of code."""
    return "\n".join(part for line in lines for part in _broken(line)).rstrip() + "\n"


def _broken(line: str) -> list[str]:
    """Break a line after commas or before operators, at the shallowest brackets that fit."""
    if len(line) <= WIDTH or line.lstrip().startswith(("#", "/*", "* ")) or '"' in line:
        return [line]
    margin = " " * (len(line) - len(line.lstrip()) + 8)
    parts = []
    while len(line) > WIDTH:
        places = [
            (line.count(")", 0, at) - line.count("(", 0, at), found.group() in (", ", " && "), at)
            for found in re.finditer(r", | (?:&&|\|\||[-+*/?:|^]|[<>=!]=|[<>]) ", line[:WIDTH])
            if (at := found.start() + found.group().startswith(",")) > len(margin) + 16
        ]
        if not places:
            break
        at = max(places)[2]
        parts.append(line[:at])
        line = margin + line[at + 1 :]
    return [*parts, line]

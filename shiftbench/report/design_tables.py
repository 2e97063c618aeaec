"""A design's results as tables, for the terminal and for the report."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import wrap

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from shiftbench.design.gearbox import Train
from shiftbench.design.ratings import Ratings, Result
from shiftbench.design.ratings.sheet import figure
from shiftbench.design.schema import Design
from shiftbench.design.section import Section

_PIPED_WIDTH = 120
_HEADER_WIDTH = 11
ORIGINS = "A factor is marked g if it is given, c if it is computed, and d if it is the default."
_LONGEST_LIST = 16
_OF_OTHER_STAGES = ("planets", "input", "held", "reverses")


@dataclass(frozen=True)
class ResultTable:
    """A column is a quantity and its unit. A row is a part, and (text, is a finding) for each."""

    title: str
    columns: list[tuple[str, str]]
    rows: list[tuple[str, list[tuple[str, bool]]]]


def result_tables(ratings: Ratings) -> list[ResultTable]:
    """Lay the results out with a row for each part."""
    flagged = {(finding.part, finding.quantity) for finding in ratings.findings}
    grouped: dict[str, list[Result]] = {}
    for result in ratings.results:
        grouped.setdefault(result.table, []).append(result)
    tables = []
    for title, results in grouped.items():
        units = {result.quantity: result.unit for result in results}
        texts = {(r.part, r.quantity): f"{figure(r.value)} {r.origin[:1]}".strip() for r in results}
        rows = [
            (part, [(texts.get((part, name), ""), (part, name) in flagged) for name in units])
            for part in dict.fromkeys(result.part for result in results)
        ]
        tables.append(ResultTable(title, list(units.items()), rows))
    return tables


def assumed_rows(ratings: Ratings) -> list[tuple[str, str, str]]:
    """Return the key, the value and the rule of each assumption."""
    return [(each.key, written(each.value), each.rule) for each in ratings.assumed]


def inputs(design: Design) -> list[tuple[str, list[tuple[str, str, bool]]]]:
    """Return each section with its keys, their values, and whether the file gives them."""
    return [(place, keys) for place, keys in _sections("", design) if keys and place != "toothing"]


def _sections(place: str, section: Section) -> Iterator[tuple[str, list[tuple[str, str, bool]]]]:
    keys, inner = [], list[tuple[str, Section]]()
    # Of a train that is not rated, the defaults of its teeth are never used.
    unrated = isinstance(section, Train) and not (section.module_mm and section.is_cylindrical)
    for key, value in section:
        items = dict(enumerate(value, 1)) if isinstance(value, tuple) else value
        if isinstance(value, Section):
            inner.append((key, value))
        elif isinstance(items, dict) and all(isinstance(v, Section) for v in items.values()):
            inner += [(f"{key}.{name}", item) for name, item in items.items()]
        elif value not in (None, ""):
            given = key in section.model_fields_set
            if given or not (unrated or key in _OF_OTHER_STAGES):
                keys.append((key, written(value), given))
    yield place, keys
    for key, item in inner:
        yield from _sections(f"{place}.{key}".lstrip("."), item)


def written(value: object) -> str:
    """Write a value of a design file briefly."""
    if isinstance(value, tuple | list):
        items = [written(item) for item in value[:_LONGEST_LIST]]
        more = f", and {len(value) - _LONGEST_LIST} more" * (len(value) > _LONGEST_LIST)
        return items[0] if len(items) == 1 else f"[{', '.join(items)}{more}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def print_ratings(ratings: Ratings) -> None:
    """Print the tables, and last the findings, so that they stay in view."""
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH

    def say(text: str, style: str = "") -> None:
        console.print(_shown(text, console.encoding), style=style, soft_wrap=True)

    say(ratings.name, "bold")
    if ratings.assumed:
        say("\nAssumed, since the design does not give them", "bold")
        grid = _empty_grid()
        for heading, width in (("key", None), ("value", 22), ("rule", None)):
            grid.add_column(heading, overflow="fold", max_width=width)
        for row in assumed_rows(ratings):
            grid.add_row(*(Text(_shown(cell, console.encoding)) for cell in row))
        console.print(grid)
    for table in result_tables(ratings):
        say(f"\n{table.title}", "bold")
        console.print(_grid(table, console.encoding))
    say("")
    if any(result.origin for result in ratings.results):
        say(ORIGINS)
    for note in ratings.notes:
        say(f"Note: {note}.")
    count = len(ratings.findings)
    headline = f"{count} finding{'s' * (count > 1)}:" if count else "No findings."
    say(headline, "bold red" if count else "bold green")
    for finding in ratings.findings:
        say(f"! {finding.part}: {finding.message}.")
    if ratings.first_to_fail:
        say(f"First to fail on this duty: {ratings.first_to_fail}.", "bold")


def _empty_grid() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def _grid(table: ResultTable, encoding: str) -> Table:
    grid = _empty_grid()
    grid.add_column(overflow="fold")
    for quantity, unit in table.columns:
        lines = *wrap(quantity, _HEADER_WIDTH, break_long_words=False), unit and f"[{unit}]"
        grid.add_column("\n".join(filter(None, lines)), justify="right", overflow="fold")
    for part, cells in table.rows:
        values = (Text(f"! {text}", "bold red") if bad else Text(text) for text, bad in cells)
        grid.add_row(Text(_shown(part, encoding)), *values)
    return grid


def _shown(text: str, encoding: str) -> str:
    """A name from the design may hold what the terminal cannot show, or would obey."""
    text = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    return text.encode(encoding, "replace").decode(encoding)

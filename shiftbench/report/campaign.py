"""A campaign's page and summary."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from shiftbench.files.output import write_atomic
from shiftbench.report.page import render
from shiftbench.studies.campaign.analysis import by_scenario, numbers, summarise
from shiftbench.studies.campaign.cases import Campaign, Row
from shiftbench.studies.campaign.measures import MEASURES

PAGE = "report.html"
# More points than this only slow the page. Tables and worst cases cover every case.
_PLOTTED_CASES = 3000


def write_campaign_report(folder: Path, campaign: Campaign, rows: Mapping[int, Row]) -> Any:
    """Write `summary.json` and the page, and return the summary."""
    summary = summarise(campaign, rows)
    groups = by_scenario([rows[number] for number in sorted(rows)])
    plots = [_points(group, summary, summary["scenarios"][name]) for name, group in groups.items()]
    write_atomic(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
    page = render("campaign.html", summary=summary, measures=MEASURES, plots=plots)
    write_atomic(folder / PAGE, page)
    return summary


def _points(rows: list[Row], summary: Any, found: Any) -> dict[str, Any]:
    worst = {str(case["case"]) for each in found["measures"].values() for case in each["worst"]}
    stride = math.ceil(len(rows) / _PLOTTED_CASES)
    shown = [row for i, row in enumerate(rows) if i % stride == 0 or row["case"] in worst]
    return {
        "thinned": len(shown) < len(rows),
        "case": [row["case"] for row in shown],
        "command": [row["command"] for row in shown],
        "failed": [row["status"] != "passed" for row in shown],
        "factors": {name: _column(shown, name) for name in summary["factors"]},
        "measures": {name: _column(shown, name) for name in found["measures"]},
    }


def _column(rows: list[Row], name: str) -> list[Any]:
    cells = [row[name] for row in rows]
    values = numbers(cells)
    if values is None:
        return cells
    return [value if math.isfinite(value) else None for value in values.tolist()]

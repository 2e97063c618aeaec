"""The design report: findings, diagrams and every result."""

import json
from collections.abc import Sequence
from pathlib import Path

from shiftbench.design.ratings import Ratings
from shiftbench.design.schema import Design
from shiftbench.files.output import output_folder, write_atomic
from shiftbench.report.design_plots import Diagram, diagrams
from shiftbench.report.design_tables import ORIGINS, assumed_rows, inputs, result_tables
from shiftbench.report.page import render


def ratings_json(ratings: Ratings) -> str:
    """Return the results and findings as JSON."""
    return json.dumps(ratings.as_dict(), indent=1, allow_nan=False) + "\n"


def write_report(
    design: Design, ratings: Ratings, folder: Path, spectra: Sequence[Diagram] = ()
) -> Path:
    """Write `report.html` and `ratings.json` into a folder, and return the report's path."""
    page = render(
        "design.html",
        design=design,
        ratings=ratings,
        tables=result_tables(ratings),
        assumed=assumed_rows(ratings),
        inputs=inputs(design),
        origins=ORIGINS if any(result.origin for result in ratings.results) else "",
        diagrams=({"Load spectra": list(spectra)} if spectra else {}) | diagrams(design),
    )
    with output_folder(folder, "design") as staging:
        write_atomic(staging / "report.html", page)
        write_atomic(staging / "ratings.json", ratings_json(ratings))
    return folder / "report.html"

"""Rates every part that a design describes."""

from shiftbench.design.estimates import assumptions
from shiftbench.design.load import load_design
from shiftbench.design.ratings import (
    bearings,
    cams,
    gears,
    joints,
    matching,
    oil,
    other_stages,
    shafts,
    shifts,
    strength,
    vehicle,
)
from shiftbench.design.ratings.sheet import Finding, Ratings, Result, Sheet
from shiftbench.design.schema import Design
from shiftbench.files.text import StrPath

__all__ = ["Finding", "Ratings", "Result", "rate"]


def rate(design: Design | StrPath) -> Ratings:
    """Calculate all results that the design has data for, and the findings among them."""
    if not isinstance(design, Design):
        design = load_design(design)
    sheet = Sheet()
    for topic in (
        gears,
        other_stages,
        strength,
        shafts,
        bearings,
        cams,
        joints,
        oil,
        vehicle,
        matching,
        shifts,
    ):
        topic.rate(design, sheet)
    return sheet.close(design.name, assumptions(design))

"""Fills in what a design file leaves out, and says by which rule."""

from shiftbench.design.estimates import driveline, shifting, source
from shiftbench.design.estimates.draft import Assumption, Draft
from shiftbench.design.layout import missing_sections
from shiftbench.design.schema import Design

__all__ = ["Assumption", "assumptions", "completed"]


def completed(design: Design) -> Design:
    """Return the design with a value for every key that a car needs."""
    return _estimated(design).design


def assumptions(design: Design) -> list[Assumption]:
    """List each value of the car that its file does not give."""
    return _estimated(design).assumptions()


def _estimated(design: Design) -> Draft:
    changes: dict[str, object] = {}
    if "format" not in design.model_fields_set and not _needs_format_2(design):
        changes["format"] = 1
    for key in ("vehicle", "motor"):
        if section := getattr(design, key):
            changes[key] = section.converted()
    draft = Draft(design.model_copy(update={"format": design.format} | changes))
    if design.engine:
        source.engine(draft)
    if not missing_sections(design):
        if design.motor:
            source.motor(draft)
        driveline.wheels(draft)
        driveline.shafts(draft)
        if design.engine:
            shifting.clutches(draft)
        shifting.forks(draft)
        shifting.synchronisers(draft)
    return draft


def _needs_format_2(design: Design) -> bool:
    """A file that states no format is of format 1 if it can be, so that it keeps its values."""
    trains = [*design.gears.values(), *filter(None, [design.final_drive])]
    new_keys = {
        "vehicle": {"coast_down_n", "coast_down_lbf", "rolling_n_s_m"},
        "motor": {"power_kw"},
        "clutches": {"kind", "capacity_nm"},
    }
    sections = ((getattr(design, name), keys) for name, keys in new_keys.items())
    return (
        any(train.model_fields_set & {"ratio", "final_ratio"} for train in trains)
        or any(section and section.model_fields_set & keys for section, keys in sections)
        or bool(design.engine and not (design.engine.drag_nm and "R" in design.gears))
        or bool(design.motor and len(design.gears) > 2)
    ) and bool(design.kind)

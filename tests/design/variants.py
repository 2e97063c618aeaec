"""Presets with some keys changed."""

import tomllib

from shiftbench.design.estimates import completed
from shiftbench.design.load import presets
from shiftbench.design.schema import Design


def preset_data(name):
    return tomllib.loads(presets()[name].read_text(encoding="utf-8"))


def changed(name, changes):
    """Return a preset with dotted keys set, or deleted where the value is None."""
    data = preset_data(name)
    for dotted, value in changes.items():
        *path, key = dotted.split(".")
        table = data
        for step in path:
            table = table.setdefault(step, {})
        if value is None:
            del table[key]
        else:
            table[key] = value
    return completed(Design.model_validate(data))

"""Writes a scenario as TOML, so that a drive by hand can be saved and replayed."""

import json
from typing import Any

from shiftbench.hil.scenarios.schema import FORMAT, ScenarioFile


def scenario_toml(spec: ScenarioFile) -> str:
    """Return a file that loads as this scenario. Keys at their default are left out."""
    data: dict[str, Any] = {"format": FORMAT}
    data |= spec.model_dump(mode="json", exclude_defaults=True)
    lines = _pairs({key: value for key, value in data.items() if not _is_table(value)})
    for key, value in data.items():
        if isinstance(value, dict):
            lines += ["", f"[{key}]", *_pairs(value)]
        elif _is_table(value):
            for entry in value:
                lines += ["", f"[[{key}]]", *_pairs(entry)]
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    """Write one value on one line."""
    if isinstance(value, dict):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    # JSON spells numbers, flags and strings as TOML does, but for DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _is_table(value: Any) -> bool:
    entries = value if isinstance(value, list) and value else [value]
    return isinstance(entries[0], dict)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {toml_value(value)}" for key, value in table.items()]

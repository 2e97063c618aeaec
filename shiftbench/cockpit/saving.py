"""A drive on its way from the loop to a scenario file."""

import json
from dataclasses import dataclass
from typing import Any

from shiftbench.hil.scenarios.schema import ScenarioFile
from shiftbench.hil.scenarios.writing import scenario_toml

SAVED_NAME = "drive.toml"


@dataclass(frozen=True)
class SavedDrive:
    """The steps are one JSON text, which the loop hands over quickly however many there are."""

    keys: dict[str, Any]
    steps: str

    def text(self) -> str:
        """Return the scenario file."""
        spec = ScenarioFile.model_validate(self.keys | {"drive": json.loads(self.steps)})
        return scenario_toml(spec)

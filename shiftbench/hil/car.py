"""A design made ready to drive. Load it once, and use it for any number of runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from shiftbench.controller.calibration import Calibration
from shiftbench.controller.learned import Learned
from shiftbench.design import derive
from shiftbench.design.load import load_design
from shiftbench.design.schema import Design
from shiftbench.files.text import StrPath
from shiftbench.hil.learned import load_learned
from shiftbench.plant.parameters import PlantParameters


@dataclass(frozen=True)
class Car:
    """`sources` has the names or paths that the design, calibration and learned values came by."""

    design: Design
    parameters: PlantParameters
    calibration: Calibration
    learned: Learned = field(default_factory=Learned)
    sources: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The design's name."""
        return self.design.name

    @property
    def kind(self) -> Literal["dct", "ev"]:
        """Whether it has two clutches or a motor."""
        return "ev" if self.parameters.electric else "dct"

    @cached_property
    def ratios(self) -> dict[int, float]:
        """Each gear's ratio without the final drive, negative for reverse."""
        par = self.parameters
        pairs = zip(par.minus_gear + par.plus_gear, par.minus_ratio + par.plus_ratio, strict=True)
        return {gear: ratio for gear, ratio in sorted(pairs) if gear != 0}

    @cached_property
    def shafts(self) -> dict[int, int]:
        """Each gear's input shaft: 0 or 1."""
        par = self.parameters
        pairs = zip(par.minus_gear + par.plus_gear, par.minus_shaft + par.plus_shaft, strict=True)
        return {gear: shaft for gear, shaft in pairs if gear != 0}


def load_car(
    design: StrPath | Design,
    calibration: StrPath | Calibration | None = None,
    *,
    learned: StrPath | Learned | None = None,
) -> Car:
    """Read a design. Its calibration is derived from it, unless one is given."""
    given = {"design": design, "calibration": calibration, "learned": learned}
    sources = {
        role: str(source)
        for role, source in given.items()
        if not isinstance(source, Design | Calibration | Learned | None)
    }
    if not isinstance(design, Design):
        design = load_design(design)
    parameters = derive.plant_parameters(design)
    if calibration is None:
        calibration = derive.calibration(design)
    elif not isinstance(calibration, Calibration):
        from shiftbench.calibration.reading import read_calibration

        calibration = read_calibration(calibration, design)
    if not isinstance(learned, Learned):
        learned = Learned() if learned is None else load_learned(learned)
    return Car(design, parameters, calibration, learned, sources)

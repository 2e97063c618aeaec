"""The design file. Every section is optional: a design gives only those that it has."""

from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from shiftbench.design.arrangement import Gear, Synchroniser, arrange
from shiftbench.design.car import Clutches, Driveline, Engine, Forks, Motor, Vehicle
from shiftbench.design.gearbox import GearSection, Rating, SynchroniserSection, Toothing, Train
from shiftbench.design.parts import CAM, Bearing, Belt, Cam, Key, Oil, Shaft, Spline, Taper
from shiftbench.design.section import Section
from shiftbench.files.text import did_you_mean

FORMAT = 2


class Design(Section):
    """A gearbox or a cam drive, with as much of the machine around it as is known."""

    format: int = Field(FORMAT, ge=1, le=FORMAT)
    name: str = Field("design", min_length=1, max_length=80)
    description: str = Field("", max_length=2_000)

    toothing: Toothing = Toothing()
    gears: dict[str, GearSection] = Field(default_factory=dict)
    final_drive: Train | None = None
    synchronisers: dict[str, SynchroniserSection] = Field(default_factory=dict, max_length=20)
    rating: Rating = Rating()

    shafts: dict[str, Shaft] = Field(default_factory=dict, max_length=20)
    bearings: dict[str, Bearing] = Field(default_factory=dict, max_length=100)
    keys: dict[str, Key] = Field(default_factory=dict, max_length=100)
    splines: dict[str, Spline] = Field(default_factory=dict, max_length=100)
    tapers: dict[str, Taper] = Field(default_factory=dict, max_length=100)
    oil: Oil | None = None
    cam: Cam | None = None
    belt: Belt | None = None

    vehicle: Vehicle | None = None
    driveline: Driveline | None = None
    engine: Engine | None = None
    motor: Motor | None = None
    clutches: Clutches | None = None
    forks: Forks | None = None

    @property
    def kind(self) -> str | None:
        """`dct` with an engine, `ev` with a motor, and None with neither."""
        return "dct" if self.engine else "ev" if self.motor else None

    @property
    def final_ratio(self) -> float:
        """The ratio of `[final_drive]`, or else first gear's own, or else 1."""
        if self.final_drive:
            return abs(self.final_drive.signed_ratio)
        return (self.gears["1"].final_ratio if "1" in self.gears else None) or 1.0

    def arranged(self) -> tuple[dict[int, Gear], tuple[Synchroniser, ...]]:
        """Place each gear on its shaft and its fork."""
        return arrange(self.gears, self.synchronisers, self.kind, self.final_ratio)

    @field_validator("gears", mode="before")
    @classmethod
    def _share_toothing(cls, gears: Any, info: ValidationInfo) -> Any:
        """Give each gear the keys of `[toothing]` that it does not have itself."""
        if not isinstance(gears, dict):
            return gears
        if "R" in gears and "r" in gears:
            raise ValueError("R is given twice, in different letter case")
        shared = info.data.get("toothing", Toothing()).model_dump(exclude_unset=True)
        return {
            "R" if key == "r" else key: shared | gear if isinstance(gear, dict) else gear
            for key, gear in gears.items()
        }

    @model_validator(mode="after")
    def _check_gearbox(self) -> Self:
        if self.engine and self.motor:
            raise ValueError("give [engine] or [motor], not both")
        if self.motor and self.clutches:
            raise ValueError("clutches: a design with a [motor] has none; remove the section")
        if self.final_drive and not self.gears:
            raise ValueError("final_drive follows the gears; write a single stage as [gears.1]")
        shared = [key for key, gear in self.gears.items() if not gear.final_ratio]
        if not self.final_drive and 0 < len(shared) < len(self.gears):
            raise ValueError(f"gears.{shared[0]}.final_ratio: missing; add it, or [final_drive]")
        if self.gears:
            self.arranged()
        return self

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        supports = [f"{shaft}.{end}" for shaft in self.shafts for end in "AB"]
        for name, bearing in self.bearings.items():
            for support in bearing.supports:
                _require(f"bearings.{name}.supports", support, supports)
        shafts = [*self.shafts, CAM] if self.cam else list(self.shafts)
        for kind in ("keys", "splines", "tapers"):
            for name, joint in getattr(self, kind).items():
                if joint.shaft:
                    _require(f"{kind}.{name}.shaft", joint.shaft, shafts)
        return self


def _require(key: str, name: str, known: list[str]) -> None:
    if name not in known:
        hint = did_you_mean(name, known) or f"; there are: {', '.join(known) or 'none'}"
        raise ValueError(f"{key}: the design has no {name!r}{hint}")

"""A cam's lift table, declared like a calibration so that it goes into the same files."""

from dataclasses import dataclass

from shiftbench.design.cam import lift_table
from shiftbench.design.schema import Design
from shiftbench.portable.items import Axis, axis, table
from shiftbench.portable.records import Float32

_ANGLES = Axis("cam_angle_deg", 361)
_LIFT_DECIMALS = 5


@dataclass(slots=True)
class LiftTable:
    """The follower's lift over one turn. It follows from the cam, so nothing in it is tuned."""

    cam_angle_deg: list[Float32] = axis(_ANGLES, "deg", 0, 360, "Cam angle", structural=True)
    lift_mm: list[Float32] = table(_ANGLES, "mm", 0, 250, "Lift of the follower", structural=True)

    @classmethod
    def of(cls, design: Design) -> "LiftTable":
        """Compute the table of a design that has a cam."""
        angle_deg, lift_mm = lift_table(design)
        return cls(angle_deg.tolist(), lift_mm.round(_LIFT_DECIMALS).tolist())

"""The two things that can be made an FMU."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from cantools.database import Message

from shiftbench.controller.calibration import Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.step import Controller
from shiftbench.controller.validity import find_flaw
from shiftbench.dbc.database import CONTROLLER_NODE, database
from shiftbench.dbc.values import Lever, Program
from shiftbench.firmware_gen.c99 import Root
from shiftbench.firmware_gen.c99.kinds import Scalar
from shiftbench.firmware_gen.fmu.ports import RESET
from shiftbench.firmware_gen.fmu.truth import Start, Truth
from shiftbench.firmware_gen.fmu.variables import Variable, message_variables, record_variables
from shiftbench.plant.car import Controls, Plant
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.items import Item


@dataclass(frozen=True)
class Part:
    """`records` has the members of the C struct `Model`, and `calls` what its template calls."""

    name: Literal["plant", "controller"]
    records: dict[str, type]
    calls: Mapping[str, Root]
    inputs: list[Message]
    outputs: list[Message]
    others: list[Variable]

    @property
    def variables(self) -> list[Variable]:
        """Every variable, in the order of their value references."""
        taken = [v for message in self.inputs for v in message_variables(message, "input")]
        given = [v for message in self.outputs for v in message_variables(message, "output")]
        return [*taken, *given, *self.others]


def controller_part(calibration: Calibration, learned: Learned) -> Part:
    """The controller, with these values to start from."""
    about = "Restart as after a loss of power, keeping the learned values and the stored codes"
    return Part(
        "controller",
        {"controller": Controller, "calibration": Calibration, "learned": Learned},
        {
            "init": Controller,
            "receive": Controller.receive,
            "step": Controller.step,
            "find_flaw": find_flaw,
        },
        _messages(from_controller=False),
        _messages(from_controller=True),
        [
            Variable(RESET, "reset", Scalar.BOOL, "input", False, about),
            *record_variables("calibration", calibration, "tunable"),
            *record_variables("learned", learned, "fixed"),
        ],
    )


def plant_part(parameters: PlantParameters) -> Part:
    """The plant, with these parameters to start from."""
    records = {"plant": PlantParameters, "start": Start, "driver": Controls, "car": Truth}
    return Part(
        "plant",
        {"now": Plant, "ahead": Plant} | records,
        {
            "init": Plant,
            "start": Start.apply,
            "receive": Plant.receive,
            "transmit": Plant.transmit,
            "step": Plant.step,
            "observe": Truth.observe,
        },
        _messages(from_controller=True, commands_only=True),
        _messages(from_controller=False),
        [
            *record_variables("driver", Controls(lever=Lever.D), "input", _driver_items()),
            *record_variables("car", Truth(), "output"),
            *record_variables("start", Start(), "fixed"),
            # The bus is the importing tool's, and so is its delay.
            *(
                v
                for v in record_variables("plant", parameters, "fixed")
                if v.name != "plant.bus_delay_s"
            ),
        ],
    )


def _messages(from_controller: bool, commands_only: bool = False) -> list[Message]:
    return [
        message
        for message in database().messages
        if message.cycle_time
        and (CONTROLLER_NODE in message.senders) == from_controller
        and (message.name.endswith("Command") or not commands_only)
    ]


def _driver_items() -> dict[str, Item]:
    def choice(kind: Any) -> tuple[str, float, float, str]:
        return "", 0, max(kind), ", ".join(f"{int(each)} {each.name}" for each in kind)

    facts = {
        "pedal_pct": ("%", 0, 100, "Accelerator travel"),
        "brake_pct": ("%", 0, 100, "Brake travel"),
        "lever": choice(Lever),
        "program": choice(Program),
        "grade_pct": ("%", -60, 60, "Road grade, positive uphill"),
    }
    return {name: Item(name, "value", *each) for name, each in facts.items()}

"""The public calls that write a folder, and so need both a result and its pages."""

from shiftbench.design.load import load_design
from shiftbench.design.schema import Design
from shiftbench.files.text import StrPath
from shiftbench.hil.car import Car
from shiftbench.hil.external.fitting import car_for_call
from shiftbench.hil.result import Result
from shiftbench.hil.scenarios.load import Scenario, load_scenario
from shiftbench.hil.session import Session
from shiftbench.report.calibration import write_calibration
from shiftbench.report.run_folder import record_run


def run(
    car: Car | Design | StrPath,
    scenario: Scenario | StrPath,
    folder: StrPath,
    *,
    engine: str | None = None,
    controller: StrPath | None = None,
    controller_mapping: StrPath | None = None,
) -> Result:
    """Drive a scenario in simulated time, and write its run folder."""
    loaded = car_for_call(car, controller, controller_mapping)
    script = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return record_run(lambda: Session(loaded, script, engine), folder)


def calibrate(
    design: Design | StrPath, folder: StrPath, *, calibration: StrPath | None = None
) -> None:
    """Write a design's calibration folder, with the values of a file if one is given."""
    loaded = design if isinstance(design, Design) else load_design(design)
    write_calibration(loaded, folder, calibration)

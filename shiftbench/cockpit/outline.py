"""What a page needs to know of a car before it can draw it: all that stays the same in a drive."""

from typing import Any, get_args

from shiftbench.cockpit.loop import Mode
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.code_texts import DESCRIPTIONS, dtc_name
from shiftbench.controller.codes import Code
from shiftbench.controller.strategy.shift_map import downshift_kmh, upshift_kmh
from shiftbench.dbc.database import database
from shiftbench.dbc.values import Lever, Program
from shiftbench.design.arrangement import gear_key
from shiftbench.design.layout import layout
from shiftbench.hil.car import Car
from shiftbench.hil.labels import value_names
from shiftbench.hil.scenarios import faults

_MACHINES = {
    "dct": {
        "range_state": "Range",
        "clutch_state": "Clutches",
        "shaft1_state": "Shaft 1",
        "shaft2_state": "Shaft 2",
    },
    "ev": {"range_state": "Range", "motor_state": "Motor"},
}


def outline(car: Car, mode: Mode) -> dict[str, Any]:
    """Describe the car, and the words for its signals."""
    par = car.parameters
    kinds = [kind for kind in get_args(faults.FaultName) if faults.is_possible(kind, par)]
    if mode != "simulation":
        kinds.remove("controller_reset")
    return {
        "name": car.name,
        "description": car.design.description,
        "kind": car.kind,
        "mode": mode,
        "max_rpm": par.max_rpm,
        "max_torque_nm": max(*par.full_load_nm, par.motor_torque_nm),
        "kiss_point_bar": par.kiss_point_bar,
        "fork_stroke_mm": par.fork_stroke_mm,
        "final_ratio": par.final_ratio,
        "forks": _forks(car),
        "levers": [lever.name for lever in Lever],
        "programs": [program.name.lower() for program in Program],
        "pedal_axis_pct": list(car.calibration.pedal_axis_pct),
        "shift_lines": [_shift_lines(car.calibration, program) for program in Program],
        "machines": [
            {"signal": signal, "name": name, "states": value_names(signal)}
            for signal, name in _MACHINES[car.kind].items()
        ],
        "codes": [
            {"bit": code, "dtc": dtc_name(code), "text": DESCRIPTIONS[code]} for code in Code
        ],
        "faults": {kind: faults.targets(kind, par) for kind in kinds},
        "messages": [
            {"id": m.frame_id, "name": m.name, "units": {s.name: s.unit or "" for s in m.signals}}
            for m in database().messages
        ],
    }


def _forks(car: Car) -> list[dict[str, Any]]:
    box = layout(car.design)
    return [
        {
            "name": fork.name,
            "on_output": fork.on_output_shaft,
            "gears": [
                {
                    "number": number,
                    "side": gear.side,
                    "shaft": gear.shaft,
                    "ratio": gear.ratio,
                    "final_ratio": car.design.gears[gear_key(number)].final_ratio,
                    "teeth": car.design.gears[gear_key(number)].wheels,
                }
                for number, gear in box.gears.items()
                if gear.fork == index
            ],
        }
        for index, fork in enumerate(box.forks)
    ]


def _shift_lines(cal: Calibration, program: Program) -> list[dict[str, list[float]]]:
    """Ask the controller's own look-up for the two lines between each gear and the next."""
    return [
        {
            "up": [upshift_kmh(cal, program, gear, pct) for pct in cal.pedal_axis_pct],
            "down": [downshift_kmh(cal, program, gear + 1, pct) for pct in cal.pedal_axis_pct],
        }
        for gear in range(1, cal.gear_count)
    ]

"""The values that UDS reads by identifier."""

from dataclasses import dataclass

from shiftbench import __version__
from shiftbench.controller.codes import FreezeFrame
from shiftbench.controller.step import Controller
from shiftbench.dbc.coding import to_raw
from shiftbench.dbc.values import SHAFTS
from shiftbench.ecu.isotp import Sender
from shiftbench.ecu.uds_codes import LEARNED_STEPS, SOFTWARE_VERSION_BYTES, Did

_VERSION_TEXT = __version__.encode().ljust(SOFTWARE_VERSION_BYTES)[:SOFTWARE_VERSION_BYTES]


@dataclass(slots=True)
class Timing:
    """How the ECU has kept time. A port that measures it fills this in."""

    measured: bool = False
    overruns: int = 0
    longest_step_us: int = 0
    # Resets of the processor since the power came on, as by the watchdog.
    resets: int = 0


def add_timing(answer: Sender, timing: Timing) -> None:
    """Add the value of `Did.TIMING`."""
    answer.add(timing.overruns, 4)
    answer.add(timing.longest_step_us, 4)
    answer.add(timing.resets, 4)


def add_value(did: int, answer: Sender, controller: Controller) -> bool:
    """Add the value of an identifier, and say whether the controller has one."""
    match did:
        case Did.SOFTWARE_VERSION:
            for character in _VERSION_TEXT:
                answer.add(character)
        case Did.TEMPERATURES:
            _add_signed(answer, controller.link.hydraulics.oil_temperature_c)
            _add_signed(answer, controller.link.estimates.clutch1_temperature_c)
            _add_signed(answer, controller.link.estimates.clutch2_temperature_c)
        case Did.LEARNED_VALUES:
            for shaft in range(SHAFTS):
                _add_unsigned(answer, controller.learned.kiss_share[shaft] * LEARNED_STEPS)
                _add_unsigned(answer, controller.learned.gain_share[shaft] * LEARNED_STEPS)
        case _:
            return add_driving_value(did, answer, controller.codes.now)
    return True


def add_driving_value(did: int, answer: Sender, moment: FreezeFrame) -> bool:
    """Add one of the values that a freeze frame has, and say whether it is one."""
    match did:
        case Did.GEAR:
            answer.add(moment.gear)
        case Did.SPEED:
            _add_signed(answer, float(moment.speed_kmh))
        case Did.ENGINE_SPEED:
            _add_signed(answer, float(moment.engine_rpm))
        case Did.PEDAL:
            answer.add(moment.pedal_pct)
        case Did.RUN_TIME:
            answer.add(moment.time_ds, 4)
        case _:
            return False
    return True


def _add_signed(answer: Sender, value: float) -> None:
    answer.add(to_raw(value, -0x8000, 0x7FFF, 0xFFFF), 2)


def _add_unsigned(answer: Sender, value: float) -> None:
    answer.add(to_raw(value, 0, 0xFFFF, 0xFFFF), 2)

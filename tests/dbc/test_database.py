"""The DBC itself."""

import re
from pathlib import Path

import cantools
import pytest

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.codes import Code
from shiftbench.controller.gearbox.dual_clutch import ClutchState
from shiftbench.controller.gearbox.electric import MotorState
from shiftbench.controller.strategy.selector import Range
from shiftbench.dbc.database import DBC_PATH, database
from shiftbench.dbc.values import (
    FIRST_CODES,
    MAX_FORKS,
    MAX_GEARS,
    ForkTarget,
    Lever,
    Program,
    TorqueMode,
)

MESSAGES = database().messages
SIGNALS = {signal.name: signal for message in MESSAGES for signal in message.signals}
ENUMS = {
    "Lever": Lever,
    "Program": Program,
    "ActiveProgram": Program,
    "TorqueMode": TorqueMode,
    "RangeState": Range,
    "ClutchState": ClutchState,
    "MotorState": MotorState,
    "Shaft1State": ShaftState,
    "Shaft2State": ShaftState,
} | {f"Fork{n + 1}Target": ForkTarget for n in range(MAX_FORKS)}
PAGE = Path(__file__).parents[2] / "docs" / "can.md"


def test_it_loads_strictly_and_is_classic_can():
    loaded = cantools.database.load_file(DBC_PATH, strict=True)
    assert [node.name for node in loaded.nodes] == ["TCU", "PLANT"]
    for message in loaded.messages:
        assert (message.length, message.is_fd, message.is_extended_frame) == (8, False, False)
        assert message.cycle_time in (10, 100) or message.name == "TcuMoreCodes"
        assert message.comment
        assert message.receivers == {"TCU", "PLANT"} - set(message.senders)


@pytest.mark.parametrize("signal", SIGNALS.values(), ids=SIGNALS)
def test_a_signal_is_described_and_its_range_fits_its_bits(signal):
    assert signal.comment
    assert signal.unit or signal.choices or signal.name.endswith(("Counter", "Crc", "Codes"))
    low, high = (
        round((end - signal.offset) / signal.scale) for end in (signal.minimum, signal.maximum)
    )
    least = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    assert least <= low < high < least + 2**signal.length


def test_every_control_frame_has_its_counter_and_crc_in_the_same_place():
    for message in MESSAGES:
        places = [(s.name, s.start, s.length) for s in message.signals[-2:]]
        protected = places == [(f"{message.name}Counter", 52, 4), (f"{message.name}Crc", 56, 8)]
        assert protected == (message.name != "TcuEstimates")


@pytest.mark.parametrize("name", ENUMS)
def test_a_value_table_is_the_models_enum(name):
    signal = SIGNALS[name]
    table = {str(word).upper(): number for number, word in signal.choices.items()}
    assert table == {member.name: member.value for member in ENUMS[name]}
    assert signal.maximum == max(ENUMS[name])


def test_there_is_room_for_every_gear_and_trouble_code():
    assert SIGNALS["Gear"].maximum == SIGNALS["TargetGear"].maximum == MAX_GEARS
    assert SIGNALS["ActiveCodes"].length == SIGNALS["StoredCodes"].length == FIRST_CODES
    assert SIGNALS["MoreActiveCodes"].length == SIGNALS["MoreStoredCodes"].length
    assert max(Code) < FIRST_CODES + SIGNALS["MoreActiveCodes"].length == 31


def test_the_bus_is_under_40_percent_loaded_with_the_worst_stuffing():
    # ISO 11898-1: 47 bits of frame and gap, and a stuff bit in four from the start to the CRC.
    bits = 47 + 64 + (34 + 64 - 1) // 4
    load_pct = 100 * sum(bits * 1000 / m.cycle_time for m in MESSAGES if m.cycle_time) / 500_000
    assert load_pct < 40
    assert f"{load_pct:.1f} %" in PAGE.read_text(encoding="utf-8")


def test_the_manual_lists_each_message_with_its_signals():
    rows = re.findall(
        r"^\| (0x\w+) \| `(\w+)` \| (\w+) \| (\d+|–) \|(.*)", PAGE.read_text("utf-8"), re.M
    )
    assert [row[:4] for row in rows] == [
        (f"0x{m.frame_id:03X}", m.name, m.senders[0], str(m.cycle_time or "–")) for m in MESSAGES
    ]
    for *_, signals in rows:
        names = {
            re.sub(r"(?<=[a-z])N(?=[A-Z])", "1", name) for name in re.findall(r"`(\w+)`", signals)
        }
        assert names <= set(SIGNALS)

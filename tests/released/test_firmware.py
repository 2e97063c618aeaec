"""What an image of an earlier release left in its flash, a later one reads."""

import json
from dataclasses import asdict
from pathlib import Path

from tests.firmware_gen.cortex_m.flash import SECTOR_BYTES, Flash, controller_of
from tests.firmware_gen.cortex_m.test_store import pytestmark  # noqa: F401

STORED = json.loads((Path(__file__).parent / "0.2.0" / "flash_record.json").read_text())


def test_the_flash_record_opens_with_every_value():
    content = bytes.fromhex("".join(STORED["record"])).ljust(2 * SECTOR_BYTES, b"\xff")
    controller = controller_of(Flash(content).start())
    learned, frames = asdict(controller.learned), controller.codes.freeze_frames
    assert {name: learned[name] for name in STORED["learned"]} == STORED["learned"]
    assert controller.codes.stored == STORED["stored"]
    assert {code: asdict(frames[int(code)]) for code in STORED["frames"]} == STORED["frames"]

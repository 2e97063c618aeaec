import can
import pytest

from shiftbench.dbc.fields import EXTENDED
from shiftbench.errors import InputError
from shiftbench.logs import mdf
from shiftbench.logs.writing import Recorder, convert

FRAMES = [(i / 100, 0x100 + i | (EXTENDED if i % 2 else 0), bytes(range(i))) for i in range(9)]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "mf4"])
def test_python_can_reads_what_was_recorded(tmp_path, monkeypatch, suffix):
    if suffix == "mf4":
        pytest.importorskip("asammdf", reason="needs the mdf extra")
    monkeypatch.setattr(mdf, "_BLOCK_FRAMES", 4)
    with Recorder(tmp_path / "first.log") as recorder:
        for frame in FRAMES:
            recorder.write(*frame)
    convert(tmp_path / "first.log", tmp_path / f"bus.{suffix}")
    with can.LogReader(tmp_path / f"bus.{suffix}") as reader:
        messages = list(reader)
    read = [
        (
            round(m.timestamp - messages[0].timestamp, 4),
            m.arbitration_id | (EXTENDED if m.is_extended_id else 0),
            bytes(m.data),
        )
        for m in messages
    ]
    assert read == FRAMES


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot record as 'xyz'"):
        Recorder(tmp_path / "bus.xyz")


def test_an_mf4_file_that_cannot_be_written_is_refused_at_the_start(tmp_path):
    pytest.importorskip("asammdf", reason="needs the mdf extra")
    with pytest.raises(FileNotFoundError):
        Recorder(tmp_path / "absent" / "bus.mf4")

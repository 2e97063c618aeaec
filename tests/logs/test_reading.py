import gzip

import can
import pytest

from shiftbench.dbc.fields import EXTENDED
from shiftbench.errors import InputError
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME
from shiftbench.logs.reading import Recording

DATA = bytes.fromhex("0111aaff")
EXPECTED = [(0x123, DATA), (0x123 | EXTENDED, DATA * 2), (0x7FF, b"")]


def saved_by_python_can(path, extra=()):
    messages = [
        can.Message(arbitration_id=key & 0x7FF, is_extended_id=key > 0x7FF, data=data, channel=0)
        for key, data in EXPECTED
    ]
    with can.Logger(path) as logger:
        for i, message in enumerate([*messages, *extra]):
            message.timestamp = 1_700_000_000 + i / 4
            logger(message)
    return path.rename(path.with_suffix(".dat"))


def check(recording, expected=EXPECTED):
    frames = list(recording)
    assert [frame[2:] for frame in frames] == expected
    times = [frame[0] - frames[0][0] for frame in frames]
    assert times == pytest.approx([i / 4 for i in range(len(expected))], abs=1e-5)


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "csv", "mf4"])
def test_each_format_is_recognised_by_content(tmp_path, suffix):
    if suffix == "mf4":
        pytest.importorskip("asammdf", reason="needs the mdf extra")
    others = {
        REMOTE_FRAME: can.Message(arbitration_id=5, is_remote_frame=True, channel=0),
        ERROR_FRAME: can.Message(is_error_frame=True, channel=0),
        0x10: can.Message(
            arbitration_id=16, is_extended_id=False, is_fd=True, data=DATA * 3, channel=0
        ),
    }
    if suffix == "trc":  # python-can can't write these to a trace.
        others = {}
    recording = Recording(saved_by_python_can(tmp_path / f"bus.{suffix}", others.values()))
    check(recording, EXPECTED + [(key, bytes(message.data)) for key, message in others.items()])
    assert recording.damage() == []


@pytest.mark.parametrize(
    "text",
    [
        """ (000.000000)  can0  123   [4]  01 11 AA FF
 (000.250000)  can0  00000123   [8]  01 11 AA FF 01 11 AA FF   '........'
 (000.500000)  can0  7FF   [0]""",
        """date Mo Mär 4 10:00:00 2024
base dec  timestamps relative
   1.000000 1  291  Rx   d 4 1 17 170 255  Length = 0 BitCount = 0
   0.100000 1  Statistic: D 1 R 0 XD 0 XR 0 E 0 O 0 B 0.1%
   0.150000 1  291x Tx   d 8 1 17 170 255 1 17 170 255
   0.250000 1  2047 Rx   d 0""",
        """;$FILEVERSION=1.1
  1)     0.0  Rx      0123  4  01 11 AA FF
  2)   100.0  Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY
  3)   250.0  Rx  00000123  8  01 11 AA FF 01 11 AA FF
  4)   500.0  Rx      07FF  0""",
        """Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8
0,00000123,false,Rx,0,4,01,11,AA,FF,00,00,00,00,
250000,00000123,true,Rx,0,8,01,11,AA,FF,01,11,AA,FF,
500000,000007FF,false,Rx,0,0,00,00,00,00,00,00,00,00,""",
        """My log

Time (ms);CAN ID;IDE;Data
0,0;0x123;0;01 11 AA FF
250,0;0x123;1;"01 11 AA FF 01 11 AA FF"
500,0;0x7FF;0;""",
    ],
    ids=["candump-screen", "asc-decimal-relative", "trc-1.1", "savvycan", "spreadsheet"],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_dialects(tmp_path, text, encoding):
    path = tmp_path / "bus.txt"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    recording = Recording(path)
    check(recording)
    assert recording.damage() == []


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "csv"])
def test_damaged_lines_are_counted_and_passed_over(tmp_path, suffix):
    path = saved_by_python_can(tmp_path / f"bus.{suffix}")
    lines = path.read_bytes().splitlines()
    at = max(range(len(lines)), key=lambda i: len(lines[i]) * (b"123" in lines[i]))
    lines[at:at] = [lines[at][:-3], b"1\xff\xfe\0 garbage"]
    path.write_bytes(gzip.compress(b"\n".join(lines)))
    recording = Recording(path)
    check(recording)
    assert recording.damage() == [f"2 lines could not be read, first line {at + 1}"]


def test_a_cut_blf_is_read_as_far_as_it_goes(tmp_path):
    path = saved_by_python_can(tmp_path / "bus.blf", [can.Message(data=DATA)] * 4000)
    path.write_bytes(path.read_bytes()[:-500])
    recording = Recording(path)
    assert 2000 < len(list(recording)) < 4003
    assert "cut short" in recording.damage()[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"time_s,speed_kmh\n0,0\n", "not a CAN recording"),
        (b"  can0  123   [1]  01\n", "with time stamps"),
        (b"LOGG", "no CAN frames in this BLF file; the file is cut short"),
        (b"base hex  timestamps absolute\n", "no CAN frames in this ASC file"),
        (b"(0.0) can1 123#\n", "no frames on channel can0; it has can1"),
    ],
)
def test_a_file_without_frames_is_refused(tmp_path, content, message):
    path = tmp_path / "bus.log"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        list(Recording(path, channel="can0"))

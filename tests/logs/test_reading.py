import gzip
import struct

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
        """base hex  timestamps absolute
  -0.250000 1  EEC1  Rx   d 4 01 11 AA FF  Length = 0 BitCount = 0 ID = 291
   0.000000 1  Far   Rx   d 8 01 11 AA FF 01 11 AA FF  Length = 0 BitCount = 0 ID = 291x
   0.250000 CANFD 1 Rx 7ff Last 0 0 0 0 0 0 0 0 0 0 0 0""",
        """***BUSMASTER Ver 3.2.2***
***DEC***
***SYSTEM MODE***
23:59:59:8000 Rx 1 291 s 4 001 017 170 255
0:0:0:0500 Tx 1 291 x 8 001 017 170 255 001 017 170 255
0:0:0:3000 Rx 1 2047 s 0
***[STOP LOGGING SESSION]***""",
        """***BUSMASTER Ver 3.2.2***
***HEX***
***RELATIVE MODE***
00:00:00:0000 Rx 1 0x123 s 4 01 11 AA FF
00:00:00:2500 Rx 1 0x123 x 8 01 11 AA FF 01 11 AA FF
00:00:00:2500 Rx 1 0x7FF s 0""",
        """Time   ID     DLC Data                    Comment
59,900 123      4 01 11 AA FF             first
00,150 00000123 8 01 11 AA FF 01 11 AA FF
00,400 7FF      0""",
        """@ TEXT @ 3 @ 64 @ 0 @ 3 @ 500 @ 00:00:00.500 @
59,900000\t1\t0004\t123\t4\t01 11 AA FF            \t00000000\t    \t
00,150000\t1\t0005\t00000123\t8\t01 11 AA FF 01 11 AA FF\t00000000\t    \t
00,400000\t1\t0004\t7FF\t0\t                       \t00000000\t\t""",
        """     Kvaser Memorator Log
   Format of data field: DEC
   Format of id field:   HEX
    0.900000  Trigger (type=0x1, active=0x00, pre-trigger=0, post-trigger=-1)
    1.000000  1         123    Rx            4    1  17 170 255                       1
    1.250000  1         123x   Tx    FB      8    1  17 170 255   1  17 170 255       2
    1.500000  1         7FF    Rx            0                                        3""",
        """Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir
 0    00000123         4  01  11  AA  FF                     154.000000 R
 0    00000123 X       8  01  11  AA  FF  01  11  AA  FF     154.250000 T
 0    000007FF         0                                     154.500000 R
Logging stopped.""",
        """Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir
 0         291         4   1  17 170 255                     154.000000 R
 0         291 X       8   1  17 170 255   1  17 170 255     154.250000 T
 0        2047         0                                     154.500000 R""",
        """# Logger type: CL2000
# Time format: 1
Timestamp;Lost;Type;ID;Length;Data
59900;0;0;123;4;0111aaff
00150;0;9;123;8;0111aaff0111aaff
00400;0;8;7ff;0;""",
        """No,Time,Frame ID,Frame Format,Len,DB[0],DB[1],DB[2],DB[3],DB[4],DB[5],DB[6],DB[7]
1,2025-03-01 23:59:59.9,123h,Standard,4,1,17,170,255,,,,
2,2025-03-02 00:00:00.15,123h,Extended,8,1,17,170,255,1,17,170,255
3,2025-03-02 00:00:00.4,7FFh,Standard,0,,,,,,,,""",
        """Time,ID,Data,Dir
ms,hex,hex,
0,123,1,11,aa,ff,Rx
250,80000123,1,11,aa,ff,1,11,aa,ff,Rx
500,7ff,,Rx""",
        """1478198376.00,0123,4,01,11,aa,ff,R
1478198376.25,80000123,8,01,11,aa,ff,01,11,aa,ff,R
1478198376.50,07ff,0,R""",
    ],
    ids=[
        *("candump-screen", "asc-decimal-relative", "trc-1.1", "savvycan", "spreadsheet"),
        *("asc-symbolic", "busmaster", "busmaster-relative", "canhacker", "carbus", "memorator"),
        *("canking", "canking-decimal", "cl2000", "byte-columns", "spilling", "no-header"),
    ],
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


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,addr,bus,data\n0.5,291,0,01\n0.75,291,0,01", "taken as decimal"),
        ("time,id,data\n0.5,291,01\n0.75,291,01", "taken as decimal"),
        ("time,id,data\n1000,123,01\n1250,123,01", "taken as milliseconds"),
        ("time,id,data\n1000.5,123,01\n1250.5,123,01", "taken as milliseconds"),
        ("time,id,data\n1000,123,01\n251000,123,01", "taken as microseconds"),
    ],
)
def test_what_a_header_leaves_open_is_settled_with_a_note(tmp_path, text, note):
    (tmp_path / "bus.csv").write_text(text)
    recording = Recording(tmp_path / "bus.csv")
    recording.keys = {"Eng": 0x123}
    check(recording, [(0x123, b"\1")] * 2)
    assert [note in said for said in recording.damage()] == [True]


def test_a_name_alone_is_looked_up_in_the_dbc(tmp_path):
    (tmp_path / "bus.asc").write_text("0.0 1 EEC1 Rx d 1 01\n0.25 1 Far Rx d 1 01\n")
    recording = Recording(tmp_path / "bus.asc")
    with pytest.raises(InputError, match="they need their DBC"):
        list(recording)
    recording.keys = {"EEC1": 5, "Far": 6}
    check(recording, [(5, b"\1"), (6, b"\1")])
    (tmp_path / "bus.asc").write_text("0.0 1 CF00400 Rx d 1 01\n0.25 1 A1 Rx d 1 01\n")
    check(Recording(tmp_path / "bus.asc"), [(0xCF00400 | EXTENDED, b"\1"), (0xA1, b"\1")])


def test_blf_frames_from_before_the_trigger_have_negative_times(tmp_path):
    path = tmp_path / "bus.blf"
    with can.BLFWriter(path, compression_level=0) as writer:
        for time_s in (0, 1, 2):
            writer(can.Message(timestamp=1_700_000_000 + time_s))
    one_s, before = struct.pack("<q", 10**9), struct.pack("<q", -60 * 10**9)
    path.write_bytes(path.read_bytes().replace(one_s, before))
    assert [frame[0] for frame in Recording(path)] == pytest.approx([0, -60, 2], abs=5e-6)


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


def test_frames_as_cansend_takes_them_are_an_untimed_log(tmp_path):
    path = tmp_path / "frames.txt"
    path.write_text("123#0111AAFF\n00000123#0111AAFF0111AAFF\n7FF#\n")
    assert [frame[2:] for frame in Recording(path, need_time=False)] == EXPECTED


def test_a_length_may_be_written_in_hex(tmp_path):
    path = tmp_path / "bus.csv"
    path.write_text("Time,ID,DLC,Data\n0.0,0x123,0x04,01 11 AA FF 00\n0.25,0x7FF,0x00,\n")
    check(Recording(path), EXPECTED[::2])


def test_byte_columns_count_by_their_numbers_and_not_by_their_places(tmp_path):
    path = tmp_path / "bus.csv"
    path.write_text("Time,ID,B3,B2,DLC,B1,B0\n0.0,0x123,FF,AA,4,11,01\n0.25,0x7FF,,,0,,\n")
    check(Recording(path), EXPECTED[::2])

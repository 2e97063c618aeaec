from pathlib import Path

import cantools
import numpy as np
import pytest

from shiftbench.dbc.fields import EXTENDED
from shiftbench.dbc.load import load_dbc
from shiftbench.dbc.mapping.load import EXAMPLE
from shiftbench.errors import InputError

OEM = Path(__file__).parents[3] / "shared" / "oem"
ODD = """VERSION ""
BU_: A
BO_ 2147484672 Odd: 12 A
 SG_ Page M : 0|2@1+ (1,0) [0|0] "" A
 SG_ Oil m0 : 2|9@1- (0.5,-40) [0|0] "°C" A
 SG_ Load m1 : 5|13@0- (-2,7) [0|0] "%" A
 SG_ Real : 24|32@1- (1,0) [0|0] "" A
 SG_ Wide : 28|64@1+ (1,0) [0|0] "" A
 SG_ Beyond : 90|8@1+ (1,0) [0|0] "" A
SIG_VALTYPE_ 2147484672 Real : 1;
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_units_survive_every_encoding(tmp_path, encoding):
    path = tmp_path / "odd.dbc"
    path.write_bytes(ODD.replace("\n", "\r\n").encode(encoding))
    message = load_dbc(path)["Odd"]
    assert message.key == 0x400 | EXTENDED
    assert message.fields["Oil"].unit == "°C"
    assert ("Beyond" in message.fields, "Beyond" in message.beyond) == (False, True)


def test_multiplexed_float_and_overlapping_signals_are_decoded(tmp_path):
    path = tmp_path / "odd.dbc"
    path.write_text(ODD, encoding="utf-8")
    fields = load_dbc(path)["Odd"].fields
    data = bytes.fromhex("fc0700 0000c03f 00000000ff")  # Page 0, Oil raw −1, Real 1.5.
    frames = np.frombuffer(data, np.uint8).reshape(1, -1)
    wide = int.from_bytes(data, "little") >> 28 & (1 << 64) - 1
    for name, expected in {"Oil": -40.5, "Real": 1.5, "Wide": float(wide)}.items():
        assert fields[name].value(data) == fields[name].values(frames)[0] == expected
    assert not fields["Load"].is_present(data)
    assert np.isnan(fields["Load"].values(frames)[0])


@pytest.mark.parametrize(
    "path",
    [EXAMPLE.with_suffix(".dbc"), *(OEM / f"{n}.dbc" for n in ("vw_pq", "hyundai_2015_ccan"))],
    ids=lambda path: path.name,
)
def test_coding_agrees_with_cantools(path):
    if not path.exists():
        pytest.skip("the production DBCs are not here")
    ours, compared = load_dbc(path), 0
    random = np.random.default_rng(1)
    for message in cantools.database.load_file(path, strict=False).messages:
        frames = random.integers(0, 256, (3, message.length), np.uint8)
        for i, data in enumerate(map(bytes, frames)):
            try:
                expected = message.decode(data, decode_choices=False)
            except cantools.database.DecodeError:
                continue
            rebuilt = bytearray(message.length)
            for name, value in expected.items():
                signal = ours[message.name].fields[name]
                assert signal.value(data) == pytest.approx(value)
                assert signal.values(frames)[i] == pytest.approx(value)
                signal.put(rebuilt, value)
                compared += 1
            assert message.decode(rebuilt, decode_choices=False) == pytest.approx(expected)
    assert compared > 150


ENGINE = 'BO_ 256 Eng: 8 A\n SG_ Rpm : 0|16@1+ (0.5,0) [0|9000] "rpm" A\n'
LATER = 'BO_ 512 Box: 1 A\n SG_ Gear : 0|4@1+ (1,0) [0|0] "" A\nVAL_ 512 Gear 0 "N" 1 "Low";\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        notes, path = [], tmp_path / "bus.dbc"
        path.write_bytes(text.encode(encoding))
        return load_dbc(path, notes), notes

    return load


@pytest.mark.parametrize(
    ("flaw", "note"),
    [
        ('CM_ "no semicolon"', None),
        ('CM_ BO_ 256 "ends in a backslash\\";', None),
        ('CM_ BO_ 256 "says \\"hello\\"; twice";', None),
        ('CM_ "once:\nBO_ 300 Old: 8 A\n";', None),
        ("// BO_ 300 Old: 8 A", None),
        ('BA_ "Undefined" BO_ 256 1;', None),
        ('CM_ BO_ 256 "never closed;', "not valid DBC syntax"),
        ('CM_ 256 "no kind";', "not valid DBC syntax"),
        ('CM_ SG_ 999 Rpm "stale";', "no message has the ID 999"),
        ('VAL_ 256 Gone 0 "stale";', "Eng has no signal Gone"),
        ('VAL_ 256 Rpm 0 "Off" one "On";', "not valid DBC syntax"),
        ('BA_ "GenMsgCycleTime" BO_ 256 "fast";', "not valid DBC syntax"),
        (' SG_ Torn : 16|8 (1,0) [0|0] "" A', "not valid DBC syntax"),
        (' SG_ Vin : 0|136@1+ (1,0) [0|0] "" A', "136 bits"),
        ("<<<<<<< HEAD", "not valid DBC syntax"),
    ],
)
def test_a_flaw_costs_only_its_own_line(load, flaw, note):
    messages, notes = load(f"{ENGINE}{flaw}\n{LATER}")
    assert {name: list(m.fields) for name, m in messages.items()} == {
        "Eng": ["Rpm"],
        "Box": ["Gear"],
    }
    assert messages["Box"].fields["Gear"].choices == {0: "N", 1: "Low"}
    assert [n.startswith("bus.dbc, line 3: ") and note in n for n in notes] == [True] * bool(note)


@pytest.mark.parametrize("line", ["BO_ x Torn: 8 A", "B0_ 300 Torn: 8 A"])
def test_the_signals_of_a_lost_message_do_not_join_the_one_before(load, line):
    messages, notes = load(f'{ENGINE}{line}\n SG_ X : 16|8@1+ (1,0) [0|0] "" A\n')
    assert (list(messages["Eng"].fields), len(notes)) == (["Rpm"], 2)


@pytest.mark.parametrize("name", ["4WD_On", "转速", "Oil-Temp.1", "Oil temp"])
def test_odd_names_and_numbers_are_read(load, name):
    text = f"BO_ 0x100 2nd : 8\n SG_ {name} : 8|8@1- ( .5 , -4E+001 ) [0,5|1.]\n"
    messages, notes = load(f'{text}VAL_TABLE_ T 1 "On";\n')
    signal = messages["2nd"].fields[name]
    assert (messages["2nd"].key, signal.value(b"\0\2"), notes) == (256, -39, [])


def test_statements_may_share_a_line_or_span_several(load):
    for text in ((ENGINE + LATER).replace("\n", " "), (ENGINE + LATER).replace(" [", "\n[")):
        messages, notes = load(text)
        assert (messages["Eng"].fields["Rpm"].unit, notes) == ("rpm", [])
        assert messages["Box"].fields["Gear"].choices[1] == "Low"


def test_repeated_names_and_identifiers_all_stay(load):
    second = ENGINE.splitlines()[1].replace("0|16", "16|16")
    messages, notes = load(f"{ENGINE}{second}\n{ENGINE}")
    assert {name: list(m.fields) for name, m in messages.items()} == {
        "Eng": ["Rpm", "Rpm_2"],
        "Eng_100": ["Rpm"],
    }
    assert notes[-1] == "bus.dbc, line 4: Eng and Eng_100 share ID 100"


def test_a_long_identifier_is_extended_without_its_flag(load):
    text = ENGINE.replace("256", "419361278") + 'BA_ "GenMsgCycleTime" BO_ 2566844926 20;'
    messages, (note,) = load(text)
    assert (messages["Eng"].key, messages["Eng"].cycle_ms) == (0x18FEF1FE | EXTENDED, 20)
    assert "not flagged as extended" in note


@pytest.mark.parametrize(
    ("encoding", "unit"),
    [
        *(("gbk", unit) for unit in ("转/分", "℃", "秒", "发动机转速")),
        *(("shift_jis", unit) for unit in ("回転数", "℃", "エンジン", "表示", "速度")),
        *(("big5", "引擎轉速"), ("euc_jp", "エンジン回転数")),
        *(("cp1252", unit) for unit in ("°C", "m/s²", "Größe", "µs", "‰", "°C °F", "métré")),
    ],
)
def test_the_code_page_is_recognised(load, encoding, unit):
    messages, notes = load(ENGINE.replace("rpm", unit) + LATER, encoding)
    assert messages["Eng"].fields["Rpm"].unit == unit
    assert len(notes) == (encoding != "cp1252")


@pytest.mark.parametrize("kind", ["kcd", "sym"])
def test_other_formats_give_what_the_dbc_gives(load, kind):
    database = cantools.database.load_string(ODD.partition(" SG_ Load")[0] + ENGINE)
    messages, _ = load(getattr(database, f"as_{kind}_string")())
    oil = messages["Odd"].fields["Oil"]
    assert (messages["Odd"].key, oil.value(b"\xfc\x07"), oil.pages) == (
        0x400 | EXTENDED,
        -40.5,
        (0,),
    )
    assert messages["Eng"].fields["Rpm"].value(b"\xe8\x03") == 500


def test_arxml_is_read(load):
    messages, _ = load(Path(__file__).with_name("engine.arxml").read_text())
    assert (messages["Eng"].key, messages["Eng"].fields["Rpm"].value(b"\xe8\x03")) == (256, 1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BO_ x Eng: 8 A", r"holds no messages.*line 1: not valid DBC syntax"),
        ("hello", "holds no messages"),
        ("<NetworkDefinition><Bus>", "not a valid KCD file"),
    ],
)
def test_a_file_without_messages_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)

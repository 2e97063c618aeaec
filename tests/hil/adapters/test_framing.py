"""The two serial framings, against lines written out from their descriptions."""

import random

import pytest

from shiftbench.hil.adapters import binary, slcan
from shiftbench.hil.adapters.link import Counters
from tests.hil.bus.support import content, frame

GOOD = frame(0x123, b"\x11\x22\x33")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"t10021133\r", frame(0x100, b"\x11\x33")),
        (b"T0000010021133\r", frame(0x100, b"\x11\x33", extended=True)),
        (b"r1002\r", frame(0x100, is_remote_frame=True, dlc=2)),
        (
            b"b1009" + b"AB" * 12 + b"\r",
            frame(0x100, b"\xab" * 12, is_fd=True, bitrate_switch=True),
        ),
    ],
)
def test_slcan_lines(line, message):
    assert slcan.encode(message) == line
    (decoded,) = slcan.Decoder(Counters()).feed(line)
    assert decoded.equals(message)


def test_serial_frame_as_python_can_documents_it():
    message = frame(0x1, bytes.fromhex("1122334455667788"), timestamp=29.542)
    assert binary.encode(message).hex() == "aa6673000008010000001122334455667788bb"


def test_serial_takes_a_time_stamp_from_the_epoch():
    encoded = binary.encode(frame(0x123, GOOD.data, timestamp=1.8e9))
    assert content(binary.Decoder(Counters()).feed(encoded)) == content([GOOD])


@pytest.mark.parametrize("line", [b"t12331122334D67\r", b"t1233112233\r\n", b"z\r\rt1233112233\r"])
def test_slcan_time_stamps_line_feeds_and_acknowledgements_are_no_damage(line):
    decoder = slcan.Decoder(Counters())
    assert content(decoder.feed(line)) == content([GOOD])
    assert (decoder.counters.garbage_bytes, decoder.counters.cut_frames) == (0, 0)


@pytest.mark.parametrize(
    ("damage", "garbage_bytes", "cut_frames", "refusals"),
    [
        (b"\xff", 1, 0, 0),
        (b"\xff\xfe\r", 2, 0, 0),
        (b"t12\r", 0, 1, 0),
        (b"t12381122\r", 0, 1, 0),
        (b"t12381122", 0, 1, 0),
        (b"t1231GG\r", 7, 0, 0),
        (b"t8001AA\r", 0, 1, 0),
        (b"\a", 0, 0, 1),
        (b"\x00" * 5000, 5000, 0, 0),
    ],
)
def test_slcan_damage_is_counted_and_costs_no_other_frame(
    damage, garbage_bytes, cut_frames, refusals
):
    decoder = slcan.Decoder(Counters())
    assert decoder.feed(damage) == []
    assert content(decoder.feed(slcan.encode(GOOD))) == content([GOOD])
    assert decoder.counters == Counters(
        garbage_bytes=garbage_bytes, cut_frames=cut_frames, adapter_refusals=refusals
    )


@pytest.mark.parametrize("codec", [slcan, binary])
def test_a_frame_cut_at_any_byte_is_never_delivered(codec):
    whole = codec.encode(frame(0x456, bytes(range(1, 9))))
    for cut in range(1, len(whole)):
        decoder = codec.Decoder(Counters())
        assert content(decoder.feed(whole[:cut] + codec.encode(GOOD) * 2)) == content([GOOD] * 2)
        assert decoder.counters.garbage_bytes + decoder.counters.cut_frames > 0


@pytest.mark.parametrize("codec", [slcan, binary])
def test_frames_between_noise_survive_however_the_stream_is_chopped(codec):
    rng = random.Random(6)
    sent = [frame(rng.randrange(0x800), rng.randbytes(rng.randrange(9))) for _ in range(500)]
    stream = b"".join(rng.randbytes(rng.randrange(6)) + codec.encode(message) for message in sent)
    decoder, received, at = codec.Decoder(Counters()), [], 0
    while at < len(stream):
        size = rng.randrange(1, 40)
        received += decoder.feed(stream[at : at + size])
        at += size
    assert content(received) == content(sent)


@pytest.mark.parametrize("codec", [slcan, binary])
@pytest.mark.parametrize("extended", [False, True])
def test_the_size_used_for_the_budget_is_the_size_on_the_line(codec, extended):
    assert codec.frame_bytes(5, extended) == len(codec.encode(frame(1, bytes(5), extended)))

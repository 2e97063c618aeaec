import pytest

from shiftbench.hil.services.node import EcuNode
from tests.hil.services.support import dct7
from tests.hil.support import ENGINES

SESSION_FOUR_TIMES = ["100922f186f186f1", "2186f186"]
ALL_CODES = "02190a"


@pytest.fixture(params=ENGINES)
def send(request):
    node = EcuNode(dct7(), request.param)

    def tick(*frames, can_id=0x7E1):
        return [data.hex() for _, data in node.serve([(can_id, bytes.fromhex(f)) for f in frames])]

    return tick


def test_a_long_request_gets_flow_control_and_a_long_answer_waits_for_it(send):
    assert send(SESSION_FOUR_TIMES[0]) == ["300000cccccccccc"]
    assert send(SESSION_FOUR_TIMES[1]) == ["100d62f18601f186"]
    assert send() == []
    assert send("300000") == ["2101f18601f18601"]


@pytest.mark.parametrize(
    "frame",
    ["", "00", "033e00", "083e000000000000", "100922", "10053e0000000000", "213e", "300000"],
)
def test_malformed_and_unexpected_frames_are_ignored(send, frame):
    assert send(frame) == []
    assert send("023e00") == ["027e00cccccccccc"]


@pytest.mark.parametrize("first", ["1031220000000000", "1fff220000000000", "1000000010002200"])
def test_a_request_beyond_the_buffer_is_refused(send, first):
    assert send(first) == ["320000cccccccccc"]


def test_a_frame_out_of_sequence_or_too_late_ends_the_request(send):
    send(SESSION_FOUR_TIMES[0])
    assert send("2286f186") == send(SESSION_FOUR_TIMES[1]) == []
    send(SESSION_FOUR_TIMES[0])
    for _ in range(100):
        send()
    assert send(SESSION_FOUR_TIMES[1]) == []


def test_block_size_and_separation_time_are_kept(send):
    send(ALL_CODES)
    ticks = [send("300319"), *(send() for _ in range(12))]
    # 25 ms is three steps.
    assert [i for i, frames in enumerate(ticks) if frames] == [0, 3, 6]
    assert send("310000") == []
    assert [frame[:2] for frame in send("300200")] == ["24", "25"]
    assert send("320000") == send("300000") == []


def test_an_answer_without_flow_control_is_given_up_after_a_second(send):
    send(ALL_CODES)
    for _ in range(100):
        send()
    assert send("300000") == []


def test_functional_frames_do_not_break_into_a_long_message(send):
    assert send(SESSION_FOUR_TIMES[0], can_id=0x7DF) == []
    send(SESSION_FOUR_TIMES[0])
    assert send("023e80", "023e00", can_id=0x7DF) == []
    assert send(SESSION_FOUR_TIMES[1]) == ["100d62f18601f186"]

import pytest

from shiftbench.cockpit.feed import Feed, Tick
from shiftbench.hil.rig.signals import SIGNAL_COUNT
from tests.cockpit.support import do, driving, shown, step


def filled(ticks, frames=()):
    feed = Feed()
    feed.take({"drive": 1})
    for tick in ticks:
        feed.take(Tick([tick / 100] + [0.0] * (SIGNAL_COUNT - 1), frames))
    return feed


@pytest.mark.parametrize(
    ("ticks", "first", "sent"),
    [
        ([], 0, []),
        ([0], 0, [0]),
        (range(777), 700, range(700, 777)),
        (range(777), 777, []),
        (range(777), 10**9, []),
        (range(5000), 0, range(2000, 5000)),
        ([0, 1, 2, 50, 51], 1, [50, 51]),
    ],
)
def test_a_page_gets_what_it_lacks_of_the_last_half_minute(ticks, first, sent):
    state = filled(ticks).state(first)
    assert state["history"]["time_s"] == [tick / 100 for tick in sent]
    assert state["ticks"] == max(ticks, default=-1) + 1


def test_a_new_drive_starts_empty():
    feed = filled(range(10), [(0x200, bytes(8))])
    feed.take({"drive": 2})
    assert (feed.state(0)["ticks"], feed.state(0)["frames"]) == (0, {})


def test_frames_are_decoded_and_their_troubles_named():
    with driving() as loop:
        do(loop, "steer", brake_pct=12.5, lever="N")
        step(loop, 30)
        assert {f["trouble"] for f in shown(loop)["frames"].values()} == {""}
        do(loop, "inject", kind="lost_frames", target="Chassis")
        do(loop, "inject", kind="corrupted_frames", target="Hydraulics")
        step(loop, 7)
        frames = shown(loop)["frames"]
    assert len(frames) == 12
    inputs = frames["DriverInputs"]["signals"]
    assert (inputs["Brake"], inputs["Lever"]) == (12.5, "N")
    troubles = {name: frame["trouble"] for name, frame in frames.items() if frame["trouble"]}
    assert troubles == {"Chassis": "silent", "Hydraulics": "bad CRC"}


def test_a_cut_frame_is_shown_undecoded():
    feed = filled([0], [(0x200, b"\x01\x02"), (0x7E9, bytes(8))])
    cut = {"data": "0102", "signals": {}, "trouble": "cut"}
    assert feed.state(0)["frames"] == {"TcuStatus": cut}

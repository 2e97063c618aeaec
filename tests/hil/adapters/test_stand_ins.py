"""What each kind of adapter needs beyond the contract."""

import contextlib
import threading
import time

import pytest

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings
from tests.hil.adapters import first_release, stand_ins
from tests.hil.adapters.stand_ins import Canable, FarNode, GsUsb, Peak, Vector, WeAct
from tests.hil.bus.support import collect, content, frame, until

CLUTCH = frame(0x080, b"\x09" * 8)
STEP = [frame(0x100 + n, bytes([n] * 8)) for n in range(6)]


@pytest.fixture(params=["now", "as in 0.1.0"])
def release(request):
    """Yields what opens a transport. With that of 0.1.0, the check must fail."""

    @contextlib.contextmanager
    def check():
        if request.param == "now":
            yield open_transport
        else:
            with pytest.raises((AssertionError, pytest.fail.Exception)):
                yield first_release.open_transport

    return check()


@pytest.fixture
def far():
    return FarNode()


@pytest.fixture
def usb(far, tmp_path):
    with contextlib.ExitStack() as stack:

        def plug(kind, **settings):
            adapter = stand_ins.UsbAdapter(kind, far, tmp_path / "adapter")
            stack.callback(adapter.unplug)
            settings.setdefault("bitrate", 500_000)
            return adapter.firmware, BenchSettings(
                interface="slcan", channel=adapter.path, **settings
            )

        yield plug


@pytest.fixture
def hurried(monkeypatch):
    """Makes `perf_counter` a clock that the test moves."""
    ahead_s, real = [0.0], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + ahead_s[0])
    return lambda seconds: ahead_s.append(ahead_s.pop() + seconds)


def on_driver(interface, **more):
    return BenchSettings(interface=interface, channel=0, **{"bitrate": 500_000} | more)


def test_a_canable_doesnt_repeat_a_dead_controllers_last_command(release, usb, far):
    firmware, settings = usb(Canable, listen_only=True)
    firmware.feed(b"S6\rO\rt0808" + b"09" * 8 + b"\r")
    assert content(far.heard()) == content([CLUTCH])
    with release as opener, opener(settings):
        until(lambda: len(firmware.joined_at) == 2)
        assert far.heard() == []


def test_that_a_canable_acknowledges_is_said_before_it_opens(release, usb, capsys):
    firmware, settings = usb(Canable, listen_only=True)
    said = []
    firmware.on_join = lambda: said.append(capsys.readouterr().err)
    with release as opener, opener(settings):
        assert "can't listen silently" in until(lambda: said)[0]


@pytest.mark.parametrize("kind", [Canable, WeAct])
def test_an_adapter_is_never_opened_at_its_own_bit_rate(release, usb, kind):
    firmware, settings = usb(kind, bitrate=None)
    with release as opener, pytest.raises(InputError, match="-b 500000"), opener(settings):
        pass
    assert opener is not open_transport or firmware.joined_at == []


@pytest.mark.parametrize("interface", ["pcan", "kvaser", "vector", "gs_usb"])
def test_nor_is_a_driver(monkeypatch, far, interface):
    opened = stand_ins.install_driver(monkeypatch, Peak, far)
    with pytest.raises(InputError, match="needs the bus's bit rate"):
        open_transport(on_driver(interface, bitrate=None))
    assert opened == []


def test_a_bit_rate_that_would_silently_become_another_is_refused(usb):
    with pytest.raises(InputError, match="pcan has no bit rate 400000"):
        open_transport(on_driver("pcan", bitrate=400_000))
    with pytest.raises(InputError, match="can't be set to that bit rate"):
        open_transport(usb(WeAct, bitrate=800_000)[1])


def test_a_weact_listens_silently(release, usb, far, capsys):
    firmware, settings = usb(WeAct, listen_only=True)
    with release as opener, opener(settings) as near:
        until(lambda: firmware.is_open or near.receive() or near.counters.adapter_refusals)
        assert firmware.is_open
        far.send(CLUTCH)
        assert content(collect(near, 1)) == content([CLUTCH])
        assert (firmware.joined_at, capsys.readouterr().err) == ([], "")


def test_a_weact_that_a_killed_listener_left_silent_sends_again(usb, far):
    firmware, settings = usb(WeAct)
    firmware.feed(b"M1\rO\r")
    with open_transport(settings) as near:
        near.send([CLUTCH])
        assert until(far.heard)


def test_a_refusal_is_shown_and_the_adapter_stays_closed(release, usb):
    firmware, settings = usb(WeAct, bitrate=83_300)  # As on a firmware without that rate.
    refused = pytest.raises(BenchError, match=r"refused the bit rate \(S9\)")
    with release as opener, refused, opener(settings):
        pass
    assert opener is not open_transport or firmware.joined_at == []


def test_a_driver_without_a_silent_mode_is_named_before_it_opens(monkeypatch, far):
    opened, said = stand_ins.install_driver(monkeypatch, GsUsb, far), []
    settings = on_driver("gs_usb", listen_only=True)
    open_transport(settings, lambda text: said.append((text, len(opened)))).close()
    assert said == [("gs_usb 0 can't listen silently: python-can has no silent mode for it.", 0)]


@pytest.mark.parametrize(("interface", "kind"), [("pcan", Peak), ("vector", Vector)])
def test_a_node_that_is_powered_late_gets_no_old_frames(
    release, monkeypatch, far, hurried, interface, kind
):
    stand_ins.install_driver(monkeypatch, kind, far)
    far.powered = False
    with release as opener, opener(on_driver(interface)) as near:
        for step in range(501):
            far.powered = step == 500
            near.send([frame(0x100 + n, step.to_bytes(2)) for n in range(6)])
            hurried(0.01)
        assert min(int.from_bytes(message.data) for message in far.heard()) >= 494


def test_a_drivers_bus_off_is_counted_and_ended(monkeypatch, far):
    opened = stand_ins.install_driver(monkeypatch, Peak, far)
    with open_transport(on_driver("pcan")) as near:
        opened[0].error = Peak.BUS_OFF
        near.send([frame(1)])
        until(lambda: near.connected)
        near.send([CLUTCH])
    assert content(far.heard()) == content([CLUTCH])
    assert (near.counters.bus_offs, near.counters.disconnects, len(opened)) == (1, 0, 2)


@pytest.mark.parametrize(("errors_go_on", "bus_offs"), [(False, 1), (True, 0)])
def test_errors_and_then_silence_are_taken_for_bus_off(
    monkeypatch, far, hurried, errors_go_on, bus_offs
):
    stand_ins.install_driver(monkeypatch, Peak, far)
    with open_transport(on_driver("kvaser")) as near:
        for step in range(25):
            if step == 0 or errors_go_on:
                far.send(frame(0, is_error_frame=True))
            near.receive()
            near.send([CLUTCH])
            hurried(0.1)
    assert near.counters.bus_offs == bus_offs


def test_socketcans_bus_off_is_counted_and_left_to_the_kernel(monkeypatch, far):
    stand_ins.install_driver(monkeypatch, Peak, far)
    with open_transport(on_driver("socketcan", bitrate=None)) as near:
        far.send(frame(0x40, is_error_frame=True))
        assert (near.receive(), near.counters.bus_offs, near.connected) == ([], 1, True)


def test_a_canable_that_went_bus_off_without_a_word_is_restarted(usb, far, hurried):
    firmware, settings = usb(Canable)
    with open_transport(settings) as near:
        until(lambda: firmware.is_open)
        firmware.bus_off = True
        near.send([frame(1)])
        hurried(1.1)
        near.send([CLUTCH])
        assert content(until(far.heard)) == content([CLUTCH])
    assert near.counters.restarts == 1


def test_an_empty_read_doesnt_wait_for_a_coarse_clock(release, monkeypatch, far):
    stand_ins.install_coarse_clock(monkeypatch)
    opened = stand_ins.install_driver(monkeypatch, Vector, far)
    with release as opener, opener(on_driver("vector")) as near:
        for _ in range(5):
            near.receive()
        assert opened[0].spins == 0


def test_time_stamps_are_finer_than_a_coarse_clock(release, monkeypatch, far):
    stand_ins.install_coarse_clock(monkeypatch)
    stand_ins.install_driver(monkeypatch, Peak, far)
    with release as opener, opener(on_driver("pcan")) as near:
        stamps_s = [far.send(CLUTCH) or near.receive()[0].timestamp for _ in range(50)]
        assert stamps_s[0] == pytest.approx(time.time(), abs=60)
        assert len(set(stamps_s)) == 50


def test_a_driver_that_waits_is_never_called_from_the_step(monkeypatch, far):
    opened = stand_ins.install_driver(monkeypatch, GsUsb, far)
    with open_transport(on_driver("gs_usb")) as near:
        driver = opened[0]
        driver.flood = CLUTCH
        driver.room.clear()
        near.send(STEP)
        assert collect(near, 20)
        driver.room.set()
    assert content(far.heard()) == content(STEP)
    assert threading.current_thread() not in driver.callers


def test_a_read_ends_although_the_bus_never_pauses(monkeypatch, far):
    opened = stand_ins.install_driver(monkeypatch, GsUsb, far)
    with open_transport(on_driver("pcan")) as near:
        opened[0].flood = CLUTCH
        assert 0 < len(near.receive()) <= 32


def on_windows():
    return BenchSettings(interface="slcan", channel="com://3", bitrate=500_000)


def test_a_slow_windows_port_carries_each_frame_once(release, monkeypatch, far):
    stand_ins.install_windows_port(monkeypatch, far)
    with release as opener:
        with opener(on_windows()) as near:
            near.send(STEP)
            near.receive()
        assert content(far.heard()) == content(STEP)


def test_a_torn_write_is_given_up_and_the_next_frames_are_whole(monkeypatch, far):
    ports = stand_ins.install_windows_port(monkeypatch, far)
    with open_transport(on_windows()) as near:
        ports[0].stalls_after = 10
        near.send(STEP[:1])
        until(lambda: near.counters.unsent)
        near.send([CLUTCH])
    assert content(far.heard()) == content([CLUTCH])
    assert (near.counters.unsent, near.counters.disconnects) == (1, 0)

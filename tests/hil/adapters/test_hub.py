import contextlib
import signal
import socket
import subprocess
import sys

import pytest

from shiftbench.cli import main
from shiftbench.hil.adapters import slcan
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.link import Counters
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.ports import socket_address
from tests.hil.bus.support import collect, content, frame, on_hub, until


@pytest.fixture
def hub():
    with Hub(0) as hub:
        yield hub


@contextlib.contextmanager
def client(url, command=b"O\r"):
    with socket.create_connection(socket_address(url), timeout=20) as connection:
        connection.sendall(command)
        assert connection.recv(1) == b"\r"
        yield connection


def line(connection):
    data = b""
    while not data.endswith((b"\r", b"\a")):
        data += connection.recv(1)
    return data


def test_a_frame_reaches_every_other_open_client_only(hub):
    with (
        client(hub.url) as sender,
        client(hub.url) as other,
        client(hub.url, b"L\r") as listener,
        client(hub.url, b"C\r") as closed,
    ):
        sender.sendall(b"t1231aa\r")
        assert line(other) == line(listener) == b"t1231AA\r"
        for deaf in (sender, closed):
            deaf.sendall(b"V\r")
            assert line(deaf) == b"V0101\r"


@pytest.mark.parametrize(
    ("mode", "sent"), [(b"L\r", b"t1230\r"), (b"C\r", b"t1230\r"), (b"O\r", b"t1238AA\r")]
)
def test_a_listeners_frame_and_a_cut_line_are_refused(hub, mode, sent):
    with client(hub.url, mode) as connection:
        connection.sendall(sent)
        assert line(connection) == b"\a"
    assert (hub.counters.frames, hub.counters.refused_lines) == (0, 1)


def test_a_browser_is_turned_away(hub):
    with socket.create_connection(socket_address(hub.url), timeout=20) as browser:
        browser.sendall(b"POST / HTTP/1.1\r\n\r\nt1230\r")
        assert browser.recv(10) == b""
    assert hub.counters.frames == 0


def test_a_client_that_never_reads_stalls_nobody_and_later_gets_whole_lines(hub):
    batch = [frame(0x100, n.to_bytes(8)) for n in range(500)]
    lines = b"".join(map(slcan.encode, batch))
    with (
        client(hub.url) as slow,
        client(hub.url) as sender,
        open_transport(on_hub(hub)) as quick,
    ):
        quick.send([frame(1)])
        line(sender)
        for _ in range(2_000):
            sender.sendall(lines)
            assert content(collect(quick, len(batch))) == content(batch)
            if hub.counters.dropped_for_slow_clients > len(batch):
                break
        decoder, received = slcan.Decoder(Counters()), []
        kept = hub.counters.frames - hub.counters.dropped_for_slow_clients
        until(lambda: received.extend(decoder.feed(slow.recv(1 << 20))) or len(received) == kept)
    assert hub.counters.dropped_for_slow_clients > 0
    assert (decoder.counters.garbage_bytes, decoder.counters.cut_frames) == (0, 0)


def test_a_port_in_use_is_a_bench_error(hub, capsys):
    assert main(["hub", "--port", str(socket_address(hub.url)[1])]) == 3
    assert "in use" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_command_serves_the_stock_logger_and_ends_on_sigterm():
    def start(*words):
        process = subprocess.Popen([sys.executable, "-u", "-m", *words], stdout=subprocess.PIPE)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    with contextlib.ExitStack() as stack:
        server = start("shiftbench", "hub", "--port", "0")
        url = server.stdout.readline().split()[-1].decode()
        assert url.startswith("socket://127.0.0.1:")
        logger = start("can.logger", "-i", "slcan", "-c", url, "--bus-kwargs", "sleep_after_open=0")
        assert b"Connected" in logger.stdout.readline()
        with client(url) as sender:
            sender.sendall(b"t1232BEEF\r")
            assert any(b"be ef" in printed for printed in logger.stdout)
        server.send_signal(signal.SIGTERM)
        assert server.wait(20) == 0
        assert b"1 frames from 2 clients" in server.stdout.read()

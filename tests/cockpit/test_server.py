import socket
import tomllib
from contextlib import ExitStack

import pytest

from tests.cockpit.support import (
    StillClock,
    driving,
    eventually,
    post,
    request,
    serving,
    state,
)

PEDAL = {"do": "steer", "pedal_pct": 80}


@pytest.fixture(scope="module")
def untouched():
    """A cockpit that is only ever sent what it must refuse."""
    with serving(driving("ev2", StillClock())) as server:
        yield server


@pytest.fixture
def port(untouched):
    before = state(untouched.port)
    yield untouched.port
    assert state(untouched.port) == before


def test_it_listens_on_loopback_alone(untouched):
    assert untouched.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Host", "other.example"),
        ("Host", "other.example:{port}"),
        ("Host", "127.0.0.1.other.example:{port}"),
        ("Host", "127.0.0.1:1"),
        ("Host", ""),
        ("Origin", "http://other.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "http://127.0.0.1:{port}.other.example"),
        ("Origin", "https://127.0.0.1:{port}"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Sec-Fetch-Site", "same-site"),
    ],
)
def test_other_hosts_and_origins_are_refused(port, name, value):
    headers = {name: value.format(port=port)}
    assert post(port, PEDAL, headers)[0] == 403
    for path in ("/state", "/car", "/drive.toml", "/main.js"):
        assert request(port, "GET", path, headers=headers)[0] == 403
    # A link from elsewhere may open the page, which changes nothing.
    assert request(port, "GET", "/", headers=headers)[0] == (200 if "Sec" in name else 403)


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_its_own_page_is_served_under_both_names(port, name):
    headers = {"Host": f"{name}:{port}", "Origin": f"http://{name}:{port}"}
    assert post(port, {"do": "hold"}, headers)[0] == 200


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "JSON"),
        (b"\xff\xfe", "JSON"),
        ("[" * 2000, "JSON"),
        ("[]", "object"),
        ({"do": "fly"}, "fly"),
        ({"do": "save"}, "save"),
        ({"do": "steer"}, "name a control"),
        ({"do": "steer", "pedal": 5}, "pedal"),
        ({"do": "steer", "lever": "D", "pedal_pct": 101}, "pedal_pct"),
        ({"do": "steer", "pedal_pct": "50"}, "pedal_pct"),
        ({"do": "steer", "pedal_pct": True}, "pedal_pct"),
        ({"do": "steer", "pedal_pct": float("nan")}, "pedal_pct"),
        ({"do": "steer", "lever": "X"}, "lever"),
        ({"do": "pace", "paused": True, "rate": 0}, "rate"),
        ({"do": "step", "ticks": 10**9}, "ticks"),
        ({"do": "inject", "kind": "gremlins"}, "kind"),
        ({"do": "inject", "kind": "fork_stuck"}, "needs a target"),
        ({"do": "inject", "kind": "clutch_stuck", "target": "clutch1"}, "has no clutch1"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_command_is_refused_and_changes_nothing(port, body, words):
    status, text = post(port, body)
    assert status == 400
    assert words in text


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/command", {}, 405),
        ("POST", "/state", {}, 405),
        ("OPTIONS", "/command", {}, 405),
        ("BREW", "/", {}, 405),
        ("GET", "/server.py", {}, 404),
        ("GET", "/../server.py", {}, 404),
        ("GET", "/state?from=-1", {}, 400),
        ("GET", "/state?from=" + "9" * 5000, {}, 400),
        ("POST", "/command", {"Content-Type": "text/plain"}, 415),
        ("POST", "/command", {"Content-Length": "-1"}, 411),
        ("POST", "/command", {"Content-Length": "1000000"}, 413),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_refused(port, method, path, headers, status):
    assert request(port, method, path, headers=headers)[0] == status


def test_a_drive_is_steered_and_saved():
    with serving(driving(clock=StillClock())) as server:
        assert post(server.port, PEDAL)[0] == 200
        post(server.port, {"do": "step", "ticks": 11})
        eventually(lambda: state(server.port)["ticks"] == 11)
        assert state(server.port)["history"]["pedal_pct"] == [80] * 11
        saved = tomllib.loads(request(server.port, "GET", "/drive.toml")[1])
    assert (saved["duration_s"], saved["drive"]) == (0.1, [{"at_s": 0, "pedal_pct": 80}])


def test_pages_that_stall_hold_up_neither_the_loop_nor_other_pages():
    with serving(driving(clock=StillClock())) as server, ExitStack() as pages:
        host = f"Host: 127.0.0.1:{server.port}\r\n"
        stalls = [
            f"GET /plotly.js HTTP/1.1\r\n{host}\r\n" * 4,  # More than any socket buffer holds.
            f"GET /state HTTP/1.1\r\n{host}\r\n" * 50,
            f"POST /command HTTP/1.1\r\n{host}Content-Length: 50\r\n\r\n{{",
            "GET /sta",
        ]
        for text in stalls:
            page = pages.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            page.sendall(text.encode())
        post(server.port, {"do": "step", "ticks": 50})
        eventually(lambda: state(server.port)["ticks"] == 50)

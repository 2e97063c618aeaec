import json
import re
import shlex
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import ExitStack, contextmanager

import pytest

from shiftbench.cli import main
from shiftbench.hil.adapters.hub import Hub
from tests.cockpit.support import eventually, post, request, state

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@contextmanager
def started(*words):
    command = [sys.executable, "-m", "shiftbench", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def port_of(process):
    return int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["reducer"], "not a car that can be driven"),
        (["dct7", "--port", "70000"], "--port is 70000"),
        (["dct7", "--set", "cycle=udds"], "plant.NAME and calibration.ITEM"),
        (["dct7", "--set", "plant.friction_scal=1"], "friction_scale"),
        (["dct7", "--set", "plant.realism=rough"], "harsh"),
        (["dct7", "--listen-only"], "needs a bus"),
        (["dct7", "-i", "virtual", "--set", "calibration.creep_kmh=3"], "its own calibration"),
    ],
)
def test_bad_usage_is_refused(words, message, capsys):
    assert main(["cockpit", *words, "--no-browser"]) == 2
    assert message in capsys.readouterr().err


def test_a_port_in_use_is_refused_in_words(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["cockpit", "ev2", "--no-browser", "--port", str(port)]) == 2
    assert f"can't use port {port}" in capsys.readouterr().err


@posix_only
def test_a_saved_drive_replays_with_the_command_that_the_page_shows(tmp_path, monkeypatch):
    settings = ["--set", "plant.extra_mass_kg=400", "--set", "calibration.drive_jerk_m_s3=2"]
    with started("cockpit", "dct7", "--no-browser", *settings) as cockpit:
        port = port_of(cockpit)
        post(port, {"do": "pace", "paused": True})
        post(port, {"do": "steer", "lever": "D", "pedal_pct": 50})
        post(port, {"do": "step", "ticks": 200})

        def all_are_shown():
            saved = tomllib.loads(request(port, "GET", "/drive.toml")[1])
            end_s = saved["drive"][0]["at_s"] + 1.99 if "drive" in saved else -1
            return state(port, 10**6)["now"]["time_s"] == pytest.approx(end_s)

        eventually(all_are_shown)
        last = state(port)
        (tmp_path / "drive.toml").write_text(request(port, "GET", "/drive.toml")[1])
        cockpit.send_signal(signal.SIGTERM)
        assert cockpit.wait(30) == 0
    monkeypatch.chdir(tmp_path)
    assert main([*shlex.split(last["replay"])[1:], "-o", "again"]) == 0
    summary = json.loads((tmp_path / "again/summary.json").read_text())
    assert last["now"]["distance_m"] > 0.1
    assert 1000 * summary["distance_km"] == pytest.approx(last["now"]["distance_m"], abs=0.011)


@posix_only
def test_one_cockpit_drives_a_controller_on_a_bus_and_another_listens():
    with Hub(port=0) as hub, ExitStack() as running:
        bus = ["dct7", "-i", "slcan", "-c", hub.url]
        running.enter_context(started("tcu", *bus))
        driver = running.enter_context(started("cockpit", *bus, "--no-browser", "--wait", "120"))
        listener = running.enter_context(started("cockpit", *bus, "--no-browser", "--listen-only"))
        driving, listening = port_of(driver), port_of(listener)
        eventually(lambda: state(driving, 10**6)["ticks"])
        assert post(driving, {"do": "pace", "paused": True})[0] == 400
        assert post(listening, {"do": "steer", "lever": "R"})[0] == 400
        assert post(driving, {"do": "steer", "lever": "D"})[0] == 200
        for port in (driving, listening):
            eventually(lambda port=port: state(port, 10**6)["now"]["odd_gear"] == 1)
        driver.send_signal(signal.SIGTERM)
        assert driver.wait(30) == 0
        assert "lateness" in driver.stdout.read()

        def left_safe():
            inputs = state(listening, 10**6)["frames"]["DriverInputs"]["signals"]
            return (inputs["Pedal"], inputs["Brake"], inputs["Lever"]) == (0, 100, "N")

        eventually(left_safe)
        # Its server shares the pipe, so this returns only once that has ended too.
        listener.kill()
        assert listener.stdout.read() == ""

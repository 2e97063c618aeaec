"""The controller and the plant as two processes in real time. They mostly sleep.

A run that calls its own timing too poor is tried again, and if it stays so the test is skipped:
that says nothing about the product. A run that was judged must pass.
"""

import contextlib
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import can
import pytest

from shiftbench.cli import main
from shiftbench.dbc.database import database
from shiftbench.dbc.mapping.load import EXAMPLE
from shiftbench.dbc.messages import CLUTCH_COMMAND_ID, TCU_STATUS_ID
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.car import load_car
from shiftbench.hil.engines import controller_node
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.session import Session
from tests.hil.bus.support import NullModem, on_hub, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs ptys and POSIX signals")

SCENARIOS = ("launch", "upshift", "kickdown", "lost_frame")
SWAP = EXAMPLE.with_name("swap.toml")
# As behind a USB adapter, every frame is 10 ms late each way.
LATE = "plant.bus_delay_s=0.01"
TRIES = 3
# On a machine so busy that the runs have taken this long, another try would fare no better.
LAST_TRY_S = 75


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def start(stack, *words):
    command = [sys.executable, "-m", "shiftbench", *map(str, words)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def start_tcu(stack, *words):
    tcu = start(stack, "tcu", *words)
    first_line = next((line for line in tcu.stdout if not line.startswith("not mapped")), "")
    assert "waits for a rig" in first_line, first_line
    return tcu


def start_hub(stack):
    return ("-i", "slcan", "-c", start(stack, "hub", "--port", 0).stdout.readline().split()[-1])


def unjudged(stack, folder, design, scenarios, *flags):
    """Run the scenarios, and return the reason for each that could never be judged."""
    poor, start_s = dict.fromkeys(scenarios), time.monotonic()
    late_ticks = int(LATE in flags)
    for _ in range(TRIES):
        suite = start(stack, "test", design, *poor, "-o", folder, *flags)
        printed = suite.communicate()[0]
        assert suite.returncode in (0, 3), printed
        for name in list(poor):
            summary = json.loads((folder / name / "summary.json").read_text())
            assert summary["bench"]["steps"] == round(summary["duration_s"] * 100) + 1 - late_ticks
            if summary["passed"]:
                del poor[name]
            else:
                poor[name] = summary["problem"]
                assert "timing was too poor" in (poor[name] or ""), printed
        assert (suite.returncode == 3) == bool(poor)
        if not poor or time.monotonic() - start_s > LAST_TRY_S:
            break
    return [f"{folder.name} {name}: {reason}" for name, reason in poor.items()]


def over_ptys(folder, interface, scenarios):
    folder.mkdir()
    with contextlib.closing(NullModem(folder)) as modem, contextlib.ExitStack() as stack:
        start_tcu(stack, "dct7", "-i", interface, "-c", modem.near.path)
        return unjudged(stack, folder, "dct7", scenarios, "-i", interface, "-c", modem.far.path)


def over_the_hub(folder, design, scenarios, *flags):
    with contextlib.ExitStack() as stack:
        flags = (*flags, *start_hub(stack))
        start_tcu(stack, design, *flags)
        return unjudged(stack, folder, design, scenarios, *flags, "--set", LATE)


def over_two_hubs(folder):
    folder.mkdir()
    with contextlib.ExitStack() as stack:
        buses = [f'buses.{name}.channel = "{start_hub(stack)[-1]}"' for name in ("car", "box")]
        (folder / "bench.toml").write_text("\n".join(buses))
        flags = ("-i", "slcan", "--bench", folder / "bench.toml", "--mapping", SWAP)
        start_tcu(stack, "dct7", *flags)
        return unjudged(stack, folder / "runs", "dct7", ["upshift"], *flags)


def test_the_scenarios_pass_over_slcan_serial_the_hub_and_a_mapping(tmp_path):
    # Compiled once here, or every process would do it at the same time.
    car = load_car("dct7")
    EcuNode(car).close()
    Session(car, controller=controller_node(car, "python")).close()
    with ThreadPoolExecutor(5) as benches:
        running = [
            benches.submit(over_ptys, tmp_path / "slcan", "slcan", SCENARIOS),
            benches.submit(over_ptys, tmp_path / "serial", "serial", SCENARIOS[:1]),
            benches.submit(over_two_hubs, tmp_path / "swap"),
            benches.submit(over_the_hub, tmp_path / "hub", "dct7", SCENARIOS, "--engine", "python"),
            benches.submit(
                over_the_hub, tmp_path / "mapped", "ev2", ["launch"], "--mapping", "example"
            ),
        ]
    if poor := [reason for bench in running for reason in bench.result()]:
        pytest.skip("; ".join(poor))


def test_the_plant_may_start_first_and_sigterm_leaves_both_ends_safe_and_recorded(stack, tmp_path):
    hub = stack.enter_context(Hub(0))
    flags = ("--engine", "python", "-i", "slcan", "-c", hub.url)
    watcher = stack.enter_context(open_transport(on_hub(hub)))
    drive = tmp_path / "drive.csv"
    drive.write_text("time_s,pedal_pct,brake_pct,lever\n0,30,0,D\n600,30,0,D\n")
    plant = start(stack, "run", "dct7", drive, "-o", tmp_path / "run", "--wait", 120, *flags)
    assert "Waiting" in plant.stdout.readline()
    tcu = start_tcu(stack, "dct7", "--record", tmp_path / "bus.blf", *flags)

    def clutch_bar(frames):
        data = [m.data for m in frames if m.arbitration_id == CLUTCH_COMMAND_ID]
        return [database().decode_message(CLUTCH_COMMAND_ID, d)["Clutch1Request"] for d in data]

    until(lambda: max(clutch_bar(watcher.receive()), default=0) > 2, patience_s=60)
    tcu.send_signal(signal.SIGTERM)
    assert tcu.wait(60) == 0
    assert "lateness in ms" in tcu.stdout.read()
    until(lambda: clutch_bar(watcher.receive())[-1:] == [0])
    recorded_bar = clutch_bar(can.LogReader(tmp_path / "bus.blf"))
    assert max(recorded_bar) > 2
    assert recorded_bar[-3:] == [0, 0, 0]

    plant.send_signal(signal.SIGTERM)
    assert plant.wait(60) == 130
    assert not json.loads((tmp_path / "run" / "summary.json").read_text())["passed"]
    assert TCU_STATUS_ID in {m.arbitration_id for m in can.LogReader(tmp_path / "run" / "can.log")}


@pytest.mark.parametrize("command", [["tcu", "dct7"], ["run", "dct7", "launch"]])
def test_a_slow_line_is_refused_before_it_is_opened(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "--engine", "python", "-i", "slcan", "-c", "absent@115200"]) == 2
    assert "600 frames/s × 22 bytes" in capsys.readouterr().err


def test_a_suite_waits_for_an_absent_controller_only_once(capsys):
    flags = ["--engine", "python", "-i", "virtual", "-c", "nobody", "--wait", "0.05"]
    assert main(["test", "dct7", *SCENARIOS, *flags]) == 3
    assert capsys.readouterr().out.count("no controller answered") == 1

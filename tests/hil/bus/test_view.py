import io

from rich.console import Console

from shiftbench.controller.codes import Code
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.station import Station
from shiftbench.hil.bus.view import LiveView, describe
from tests.hil.bus.support import ScriptedPeer, SimulatedClock, packet, until

DRIVING = dict(
    [
        packet("TcuStatus", gear=2, target_gear=3),
        packet("TcuCodes", active_codes=1 << Code.LOST_CHASSIS),
        packet("Chassis", vehicle_speed_kmh=43.2),
        packet("PowerUnit", engine_speed_rpm=3100.0),
        packet("Hydraulics", clutch2_pressure_bar=7.5),
        packet("DriverInputs", pedal_pct=30.0, lever=3),
    ]
)


def test_it_shows_gear_speeds_clutches_and_faults():
    text = " ".join(" ".join(describe(DRIVING, Dialect("plant"))).split())
    for part in (
        "Gear 2 -> 3",
        "lever D",
        "43.2 km/h",
        "engine 3100 rpm",
        "Clutch 2 7.50 of - bar",
    ):
        assert part in text
    assert "No valid frames from the brake controller" in text


def test_it_joins_the_two_frames_of_codes():
    latest = DRIVING | dict([packet("TcuMoreCodes", more_active_codes=0b100)])
    *_, first, second = describe(latest, Dialect("plant"))
    assert "brake controller" in first
    assert "bit 28" in second


def test_a_rig_takes_in_the_second_frame_of_codes_and_does_not_wait_for_it():
    more = packet("TcuMoreCodes", more_stored_codes=1)
    clock = SimulatedClock()
    peer = ScriptedPeer(clock, lambda tick, heard: [more])
    station = Station(Transport(lambda _: peer), Dialect("plant"), clock)
    clock.sleep(0.01)
    assert station.take() == [more]
    assert more[0] not in station.dialect.incoming


def test_an_ev_has_no_clutches_and_a_short_frame_is_not_shown():
    text = " ".join(describe({**DRIVING, packet("Chassis")[0]: b"\1"}, Dialect("plant", kind="ev")))
    assert "Clutch" not in text
    assert "- km/h" in text


def test_what_a_mapping_lacks_is_a_dash_and_not_a_reading():
    latest = DRIVING | dict([packet("TcuEstimates")])
    assert "0 °C" in describe(latest, Dialect("plant"))[2]
    assert "- °C" in describe(latest, Dialect("plant", "example"))[2]


def shown(terminal, awaited):
    peer = ScriptedPeer(SimulatedClock(), lambda tick, heard: [])
    station, screen = Station(Transport(lambda _: peer), Dialect("plant")), io.StringIO()
    station.latest.update(DRIVING)
    console = Console(file=screen, force_terminal=terminal, _environ={"TERM": "xterm"})
    with LiveView(station, console) as view:
        view.note("[bold]a note")
        until(lambda: awaited in screen.getvalue())
    return screen.getvalue()


def test_it_draws_on_a_terminal_and_elsewhere_prints_only_notes():
    assert "[bold]a note" in shown(True, "43.2 km/h")
    assert shown(False, "note") == "[bold]a note\n"


def test_closing_the_bus_is_not_taken_for_a_lost_adapter():
    peer = ScriptedPeer(SimulatedClock(), lambda tick, heard: [])
    station, screen = Station(Transport(lambda _: peer), Dialect("plant")), io.StringIO()
    station.transport.close()
    with LiveView(station, Console(file=screen, force_terminal=False)) as view:
        for note in ("one", "two", "three"):
            view.note(note)
            until(lambda note=note: note in screen.getvalue())
    assert screen.getvalue().split() == ["one", "two", "three"]

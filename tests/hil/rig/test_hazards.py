"""Each hazard's check fires against a wrong controller, and not on what the driver chose."""

import numpy as np
import pytest

from shiftbench.hil.rig.safety import Violation
from tests.hil.support import Scripted, failed, run_against


def start(duration_s, more="", **keys):
    pairs = ", ".join(f"{key} = {value!r}".lower() for key, value in keys.items())
    return f"duration_s = {duration_s}\nstart = {{{pairs}}}\n{more}"


def idles(node, time_s):
    pass


def parks_for_a_second(node, time_s):
    node.clutches.park_request = int(time_s < 1)


def parks(node, time_s):
    node.clutches.park_request = 1


def pulls(node, time_s):
    node.ask(250)


def pulls_backwards(node, time_s):
    node.ask(-100)


def brakes(node, time_s):
    node.clutches.brake_request_nm = 3000


def drops_the_clutch_in_second(node, time_s):
    node.push(2, force_n=1100)
    node.press(0, 4 if time_s > 1 else 0)


PARK = 'drive = [{lever = "P"}]'
ICE = "plant.adhesion = 0.1\n"
WRONG = {
    "back in D": ("roll_away", "dct7", idles, start(1.5, grade_pct=10)),
    "forwards in R": ("roll_away", "ev2", idles, start(1.5, grade_pct=-10, lever="R")),
    "on in P": ("roll_away", "ev2", idles, start(2, PARK, speed_kmh=4, grade_pct=-8)),
    "pawl": ("pawl_released", "ev2", parks_for_a_second, start(1.2, lever="P")),
    "no pedal": ("unintended_acceleration", "ev2", pulls, start(1, speed_kmh=20, gear=1)),
    "both pedals": (
        "unintended_acceleration",
        "ev2",
        pulls,
        start(1, speed_kmh=20, gear=1, pedal_pct=100, brake_pct=30),
    ),
    "brakes": ("unintended_braking", "ev2", brakes, start(0.6, speed_kmh=80)),
    "brakes in R": ("unintended_braking", "ev2", brakes, start(0.6, speed_kmh=80, lever="R")),
    "locked wheels": (
        "unintended_braking",
        "dct7",
        drops_the_clutch_in_second,
        start(2, ICE, speed_kmh=50, gear=0),
    ),
    "reverse": (
        "reverse_speed",
        "ev2",
        pulls_backwards,
        start(1, speed_kmh=-52, lever="R", pedal_pct=100),
    ),
}
CHOSEN = {
    "coasting in N": (idles, start(1.5, grade_pct=10, lever="N")),
    "the key is off": (idles, start(1.5, grade_pct=10, ignition=False)),
    "P at speed": (idles, start(1, PARK, speed_kmh=30, grade_pct=-8)),
    "D while reversing": (idles, start(1, speed_kmh=-10, gear=0)),
    "sliding on ice": (brakes, start(2, ICE, grade_pct=20)),
    "sliding on the pawl": (parks, start(2, ICE, grade_pct=20, lever="P")),
    "out of P and back": (
        parks_for_a_second,
        start(1.2, 'drive = [{at_s = 0.8, lever = "N"}, {at_s = 0.9, lever = "P"}]', lever="P"),
    ),
    "full pedal": (pulls, start(1, speed_kmh=20, gear=1, pedal_pct=100)),
    "a stop for R": (brakes, start(0.6, speed_kmh=14, gear=0, lever="R")),
    "a stop for D": (brakes, start(0.6, speed_kmh=-30, gear=0)),
    "the driver's braking": (idles, start(1, speed_kmh=80, brake_pct=100)),
    "a steep descent": (brakes, start(0.6, speed_kmh=50, grade_pct=-40)),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_controller_fails_just_its_check(case):
    check, design, script, text = WRONG[case]
    result, _ = run_against(Scripted(design, script), text, design, realism="typical")
    assert failed(result) == {check}


@pytest.mark.parametrize("case", CHOSEN)
def test_what_the_driver_chose_or_physics_forces_fails_none(case):
    script, text = CHOSEN[case]
    result, signals = run_against(Scripted("ev2", script), text, "ev2", realism="typical")
    assert failed(result) == set()
    assert signals["distance_m"][-1] > 0.6 or signals["park_engaged"].any()


def test_a_car_may_roll_half_a_metre():
    _, signals = run_against(Scripted("ev2"), start(1.5, grade_pct=10), "ev2")
    first = np.flatnonzero(signals["violations"] == Violation.ROLL_AWAY)[0]
    assert signals["distance_m"][first] == pytest.approx(0.5, abs=0.03)

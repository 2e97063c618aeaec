"""Each safety check fires against a controller that is wrong on purpose."""

import pytest

from tests.hil.support import ENGINES, Scripted, failed, run_against


def rolling(speed_kmh, gear, duration_s=1.2, more=""):
    return f"duration_s = {duration_s}\n[start]\nspeed_kmh = {speed_kmh}\ngear = {gear}\n{more}"


def holds_its_gear(node, time_s):
    node.press(10, 0)


def closes_both_clutches(node, time_s):
    node.push(4)
    node.press(10, 8 if time_s > 0.7 else 0)


def engages_a_second_gear_on_the_shaft(node, time_s):
    node.push(5, force_n=2000)


def pulls_the_gear_that_drives(node, time_s):
    node.press(10, 0)
    node.ask(100)
    if time_s > 0.5:
        node.push(3, force_n=1100, out=True)


def forces_the_blocker(node, time_s):
    node.push(2, force_n=2000)


def takes_first_at_speed(node, time_s):
    node.push(1, force_n=1100)
    node.press(12 if time_s > 1.2 else 0, 0)


def drops_the_pawl(node, time_s):
    node.clutches.park_request = 1


def slips_for_ever(node, time_s):
    node.press(5, 0)


def creeps_forward(node, time_s):
    node.press(2.2, 0)


BRAKED = "brake_pct = 100\n"
CASES = {
    "tie_up": (closes_both_clutches, rolling(50, 3)),
    "two_gears": (engages_a_second_gear_on_the_shaft, rolling(1, 1, 0.5)),
    "fork_under_load": (pulls_the_gear_that_drives, rolling(50, 3)),
    "dog_clash": (forces_the_blocker, rolling(60, 0, 0.3)),
    "overspeed": (takes_first_at_speed, rolling(85, 0, 2.5)),
    "stall": (holds_its_gear, rolling(0, 1, 1, BRAKED)),
    "pawl_at_speed": (drops_the_pawl, rolling(30, 0, 0.2)),
    "clutch_burnt": (slips_for_ever, rolling(0, 1, 4, BRAKED + "pedal_pct = 100")),
    "against_lever": (creeps_forward, rolling(0, 1, 1.5, 'lever = "R"')),
}
# What the same mistake does to the people in the car.
FOLLOWING = {"overspeed": "unintended_braking", "against_lever": "roll_away"}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("check", CASES)
def test_a_wrong_controller_fails_just_its_check(check, engine):
    script, text = CASES[check]
    result, _ = run_against(Scripted("dct7", script), text, engine=engine)
    assert failed(result) - {FOLLOWING.get(check)} == {check}
    assert result.exit_status == 1


def test_a_harmless_controller_fails_none():
    result, _ = run_against(Scripted("dct7", holds_its_gear), rolling(50, 3))
    assert result.passed


def test_a_motor_that_drives_backwards_in_d_is_caught():
    node = Scripted("ev2", lambda node, _: node.ask(-60))
    result, _ = run_against(node, rolling(0, 1), design="ev2")
    assert failed(result) == {"against_lever", "roll_away"}


def test_braking_with_the_motor_is_not_driving_against_the_lever():
    node = Scripted("ev2", lambda node, _: node.ask(-60))
    assert run_against(node, rolling(50, 1), design="ev2")[0].passed


def test_a_waived_check_is_still_shown():
    script, text = CASES["stall"]
    result, _ = run_against(Scripted("dct7", script), text + '[checks]\nwaive = ["stall"]')
    assert result.passed
    assert [check.name for check in result.checks if check.waived] == ["stall"]


def test_a_controller_that_never_drives_fails_the_cycle():
    result, _ = run_against(Scripted("dct7"), 'cycle = "us06"\nduration_s = 15')
    assert failed(result) == {"speed_tracking", "distance"}

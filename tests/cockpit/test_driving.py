import random
import tomllib

import numpy as np
import pytest

from shiftbench.cockpit.commands import Save
from shiftbench.cockpit.driving import MOST_FAULTS, Driving
from shiftbench.cockpit.outline import outline
from shiftbench.errors import InputError
from shiftbench.hil.engines import controller_node
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from tests.cockpit.support import SleptClock, do, driving, pull_away, shown, step, step_until
from tests.hil.support import ENGINES, Scripted, car, needs_compiler, scenario


def turn_for(loop, clock, seconds):
    end_s = clock.now_s + seconds
    while clock.now_s < end_s:
        loop.turn()


def play_at_random(loop, seed, moves):
    """Work every control and the fault buttons, and return every row that was simulated."""
    chance, rows = random.Random(seed), []
    loop.session.sinks.append(lambda block: rows.append(block.samples))
    kinds = outline(loop.car, loop.mode)["faults"]
    pull_away(loop)
    for _ in range(moves):
        move = chance.random()
        if move < 0.15 and len(loop.session.judge.injections) < MOST_FAULTS:
            kind = chance.choice(list(kinds))
            target = chance.choice(kinds[kind] or [None])
            do(loop, "inject", kind=kind, target=target, for_s=chance.choice([None, 0.1, 1]))
        elif move < 0.25:
            do(loop, "mend")
        else:
            name, values = chance.choice(
                [
                    ("pedal_pct", [0, 17.3, 60, 100]),
                    ("brake_pct", [0, 0, 30]),
                    ("grade_pct", [-8, 0, 12]),
                    ("lever", "DDDSNRP"),
                    ("program", ["eco", "manual", "normal"]),
                    ("paddle", ["up", "down"]),
                ]
            )
            do(loop, "steer", **{name: chance.choice(values)}, ramp_s=chance.choice([0, 0.15, 1.5]))
        if ticks := chance.choice([0, 1, 7, 60]):
            step(loop, ticks)
    return np.concatenate(rows)


def assert_replays(loop, rows, engine=None):
    saved = scenario(loop.obey(Save()).text())
    replayed = simulate(loop.car, saved, engine=engine).signals
    # `faults` has a bit for each fault, and those called off before they acted aren't saved.
    for name in SIGNALS.keys() - {"faults"}:
        np.testing.assert_array_equal(replayed[name], rows[:, SIGNALS[name]], name)


@needs_compiler
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_a_saved_drive_replays_to_the_last_bit(design, seed):
    with driving(design) as loop:
        rows = play_at_random(loop, seed, moves=80)
        assert rows[:, SIGNALS["faults"]].any()
        assert_replays(loop, rows)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_drive_in_python_replays_in_either_engine(engine):
    with driving(engine="python") as loop:
        assert_replays(loop, play_at_random(loop, 1, moves=12), engine)


def test_a_saved_drive_keeps_its_realism():
    harsh = open_road(start={"lever": "P"}, plant={"realism": "harsh"})
    with Driving(car("dct7"), harsh, clock=SleptClock()) as loop:
        assert_replays(loop, play_at_random(loop, 1, moves=6))
        assert 'realism = "harsh"' in loop.obey(Save()).text()


def test_two_faults_on_one_sensor_replay_in_their_order():
    with driving() as loop:
        rows = []
        loop.session.sinks.append(lambda block: rows.append(block.samples))
        pull_away(loop)
        do(loop, "inject", kind="torque_ignored", for_s=0.1)
        do(loop, "inject", kind="sensor_stuck", target="engine_speed")
        step(loop, 20)
        do(loop, "inject", kind="sensor_noisy", target="engine_speed")
        step(loop, 60)
        assert_replays(loop, np.concatenate(rows))


def test_no_more_faults_are_taken_than_a_file_can_hold():
    with driving() as loop:
        for _ in range(MOST_FAULTS):
            do(loop, "inject", kind="torque_ignored", for_s=0.01)
            step(loop, 2)
        with pytest.raises(InputError, match="faults at most"):
            do(loop, "inject", kind="torque_ignored")
        assert len(scenario(loop.obey(Save()).text()).spec.fault) == MOST_FAULTS


def test_a_drive_of_very_many_steps_brings_a_warning(monkeypatch):
    monkeypatch.setattr("shiftbench.cockpit.driving.MANY_STEPS", 60)
    with driving() as loop:
        for tick in range(100):
            assert loop.status()["warnings"] == []
            do(loop, "steer", brake_pct=tick)
            step(loop, 1)
        assert "too long to replay" in loop.status()["warnings"][0]


def test_changes_in_a_pause_become_one_step():
    with driving() as loop:
        step(loop, 5)
        for pedal_pct in range(40):
            do(loop, "steer", pedal_pct=pedal_pct)
        do(loop, "steer", lever="N")
        step(loop, 1)
        steps = tomllib.loads(loop.obey(Save()).text())["drive"]
    assert steps == [{"at_s": 0.05, "pedal_pct": 39, "lever": "N"}]


@pytest.mark.parametrize(("rate", "ticks"), [(1, 200), (0.25, 50), (0.05, 10)])
def test_simulated_time_follows_the_clock_at_its_rate(rate, ticks):
    clock = SleptClock()
    with driving(clock=clock) as loop:
        do(loop, "pace", rate=rate)
        turn_for(loop, clock, 2.005)
        assert loop.session.ticks == ticks


def test_a_pause_stops_time_and_owes_none_afterwards():
    clock = SleptClock()
    with driving(clock=clock) as loop:
        do(loop, "pace", paused=True)
        turn_for(loop, clock, 5)
        assert loop.session.ticks == 0
        do(loop, "step")
        turn_for(loop, clock, 1)
        assert loop.session.ticks == 1
        do(loop, "pace", paused=False)
        turn_for(loop, clock, 0.5)
        assert loop.session.ticks == pytest.approx(51, abs=1)


def test_a_computer_that_slept_does_not_race_afterwards():
    clock = SleptClock()
    with driving(clock=clock) as loop:
        clock.now_s += 3600
        turn_for(loop, clock, 0.001)
        assert loop.session.ticks <= 10


def test_slow_motion_can_be_kept_to_the_shifts():
    clock = SleptClock()
    with driving(clock=clock) as loop:
        pull_away(loop)
        step_until(loop, lambda now: now["target_gear"] == 2)
        do(loop, "pace", paused=False, rate=0.1, shifts_only=True)
        before = loop.session.ticks
        turn_for(loop, clock, 0.9)
        assert loop.session.ticks - before == pytest.approx(9, abs=1)
        do(loop, "restart")
        turn_for(loop, clock, 0.9)
        assert loop.session.ticks == pytest.approx(90, abs=1)


@pytest.mark.parametrize("paused", [False, True])
def test_the_pedal_is_released_a_second_after_the_last_word(paused):
    clock = SleptClock()
    with driving(clock=clock) as loop:
        do(loop, "pace", paused=paused)
        do(loop, "steer", pedal_pct=40, brake_pct=20)
        for _ in range(3):
            turn_for(loop, clock, 0.9)
            do(loop, "hold")
        turn_for(loop, clock, 0.9)
        assert shown(loop)["controls"]["pedal_pct"] == 40
        do(loop, "steer", lever="N")
        turn_for(loop, clock, 0.15)
        do(loop, "hold")
        step(loop, 1)
        assert (loop.session.now["pedal_pct"], loop.session.now["brake_pct"]) == (0, 20)


def test_a_restart_begins_a_fresh_drive():
    with driving() as loop:
        pull_away(loop)
        do(loop, "inject", kind="silent_node", target="plant")
        step(loop, 30)
        before = shown(loop)
        do(loop, "restart")
        loop.turn()
        step(loop, 30)
        after = shown(loop)
    assert before["now"]["stored_codes"]
    assert after["drive"] != before["drive"]
    assert (after["ticks"], after["faults"], after["now"]["stored_codes"]) == (30, [], 0)
    assert (after["controls"]["lever"], after["controls"]["pedal_pct"]) == ("P", 0)


def test_a_fault_is_listed_while_it_acts():
    with driving() as loop:
        do(loop, "inject", kind="fork_stuck", target="fork2", for_s=0.1)
        do(loop, "inject", kind="torque_ignored")
        step(loop, 9)
        assert [f["target"] for f in loop.status()["faults"]] == ["fork2", None]
        step(loop, 2)
        assert [f["kind"] for f in loop.status()["faults"]] == ["torque_ignored"]
        do(loop, "mend")
        assert loop.status()["faults"] == []


def test_a_real_bench_keeps_its_own_time():
    with driving(connect=controller_node) as loop:
        for _ in range(20):
            loop.turn()
        assert loop.session.ticks == 20
        for name in ("pace", "step"):
            with pytest.raises(InputError, match="real time"):
                do(loop, name)


def test_harm_to_the_car_is_told():
    def stall(node, time_s):
        node.push(1)
        node.press(first_bar=12 if time_s > 0.3 else 0)

    with driving(connect=lambda car: Scripted("dct7", stall)) as loop:
        do(loop, "steer", lever="D", brake_pct=100)
        for _ in range(150):
            loop.turn()
        assert any("the engine stalled" in text for text in loop.status()["warnings"])

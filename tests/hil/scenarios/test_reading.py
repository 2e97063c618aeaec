"""Scenario files: what they mean, and how a bad one is refused."""

import numpy as np
import pytest

from shiftbench.errors import InputError
from shiftbench.hil.scenarios.chance import random_fault, random_steps
from shiftbench.hil.scenarios.load import builtin_scenarios, load_scenario
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.hil.scenarios.writing import scenario_toml
from tests.hil.support import car, scenario


def table(tmp_path, text):
    (tmp_path / "cycle.csv").write_text(text, encoding="utf-8")
    return load_scenario(tmp_path / "cycle.csv").trace


@pytest.mark.parametrize(
    ("name", "duration_s", "distance_km"),
    [
        ("wltc3b", 1800, 23.266),
        ("udds", 1369, 11.990),
        ("hwfet", 765, 16.507),
        ("us06", 600, 12.888),
    ],
)
def test_the_cycles_have_their_published_length(name, duration_s, distance_km):
    cycle = load_scenario(name)
    assert cycle.duration_s == duration_s
    assert cycle.trace.speed_kmh.sum() / 3600 == pytest.approx(distance_km, abs=0.0006)


def test_wltc_has_its_published_checksum():
    assert load_scenario("wltc3b").trace.speed_kmh.sum() == pytest.approx(83_758.6)


def test_every_built_in_scenario_fits_a_preset_and_survives_writing():
    for name in builtin_scenarios():
        loaded = load_scenario(name)
        fitting = [car(d) for d in ("dct7", "ev2", "student6") if not loaded.misfit(car(d))]
        assert [set_up(each, loaded) for each in fitting], name
        assert scenario(scenario_toml(loaded.spec)).spec == loaded.spec


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_kmh,grade_pct\n0,0,0\n0.5,36,2\n3,72,2\n",
        "Time (s);Speed (m/s);Grade [%]\n10;0;0\n10,5;10;2\n13;20;2\n",
        "time_s,speed_mph,grade_pct\n0,0,0\n0.5,22.369363,2\n3,44.738726,2\n",
        "\ufeffcycSecs,cycMps,cycGrade,cycRoadType\n0,0,0,0\n0.5,10,0.02,0\n3,20,0.02,0\n",
        "time_s,mps,grade\n0,0,0\n0.5,10,0.02\n3,20,0.02\n",
    ],
)
def test_a_cycle_reads_alike_in_any_unit(tmp_path, text):
    trace = table(tmp_path, text)
    assert trace.time_s.tolist() == [0, 0.5, 3]
    assert trace.speed_kmh == pytest.approx([0, 36, 72])
    assert trace.grade_pct == pytest.approx([0, 2, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,speed\n0,0\n1,1\n", "line 1: 'speed' has no unit"),
        ("time_s,speed_kmh\n0,0\n2,1\n1,1\n", "line 4: time_s must rise"),
        ("time_s,speed_kmh\n0,0\n1,nan\n", "line 3"),
        ("time_s,speed_kmh\n0,0\n1,-3\n", "line 3: speed_kmh must be from 0"),
        ("time_s,speed_kmh\n0,0\n", "at least two rows"),
        ("time_s,speed_kmh\n0,0\n1e9,0\n", "line 3: a scenario lasts at most 240 h"),
        ("time_s,speed_kmh,grade\n0,0,3\n1,1,3\n", "'grade' has no unit"),
        ("time_s,speed_kmh,grad_pct\n0,0,3\n1,1,3\n", "did you mean 'grade_pct'"),
        ("time_s,pedal_pct,brake_pct\n0,0,0\n1,1,0\n", "add lever"),
        ("time_s,pedal_pct,brake_pct,lever\n0,0,0,D\n1,1,0,X\n", "line 3: lever must be one of"),
        ("time_s,pedal_pct,brake_pct,lever\n0,0,0,D\n1,101,0,D\n", "line 3: pedal_pct must be"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 3", "format 3 is newer"),
        ("[start]\npedal = 3", "line 3: start.pedal: unknown key; did you mean 'pedal_pct'"),
        ("[start]\ngear = 8", "line 3: start.gear: dct7 has no such gear"),
        ("[start]\ngear = 1\nspeed_kmh = 150", "line 4: start.speed_kmh: 150 km/h is too fast"),
        ("[plant]\nmas_kg = 2000", "did you mean 'mass_kg'"),
        ("[plant]\nextra_mass_kg = -4000", "line 3: plant.extra_mass_kg: leaves a car"),
        ("[plant]\nfriction_scale = nan", "line 3: plant.friction_scale"),
        ('gearbox = "ev"', "line 2: gearbox: the scenario needs an electric car"),
        ('cycle = "nowhere.csv"', "line 2: cycle: no file nowhere.csv"),
        ("[[drive]]\nat_s = 2\n[[drive]]\nat_s = 1", "line 5: drive.2..at_s: 1 comes after 2"),
        ('cycle = "udds"\n[[drive]]\npedal_pct = 5', "the cycle works the pedals"),
        ('cycle = "udds"\n[[drive]]\ngrade_pct = 5\nramp_s = 9', "line 5: .*acts at once"),
        ("[[drive]]\nspeed_kmh = 2\npedal_pct = 1", "either speed_kmh"),
        ('[[expect]]\nreach = "gaer == 2"', "line 3: expect.1..reach: .* did you mean 'gear'"),
        ('[[expect]]\nreach = "lever == X"', "'x' is not a value of lever"),
        ("[[expect]]\nreach = \"__import__('os').getcwd() == 1\"", "can't read"),
        ('[[expect]]\nreach = "gear == 1"\nnever = "gear == 2"', "exactly one of"),
        ('[[fault]]\nkind = "lost_frames"', "needs a target, one of ClutchCommand"),
        ('[[fault]]\nkind = "fork_stuck"\ntarget = "fork5"', "line 4: .*this car has no fork5"),
        ('[[fault]]\nkind = "late_frames"\ntarget = "plant"\namount = 9', "the delay in seconds"),
        ('[checks]\ncodes = ["lost_chasis"]', "did you mean 'lost_chassis'"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_key(text, message):
    with pytest.raises(InputError, match=message):
        set_up(car("dct7"), scenario(f"duration_s = 1\n{text}"))


@pytest.mark.parametrize("step", ["grade_pct = 9", 'lever = "N"'])
def test_a_step_that_the_table_would_override_is_refused(tmp_path, step):
    table(tmp_path, "time_s,pedal_pct,brake_pct,lever,grade_pct\n0,0,0,D,0\n9,0,0,D,0\n")
    (tmp_path / "both.toml").write_text(f'cycle = "cycle.csv"\n[[drive]]\nat_s = 1\n{step}')
    with pytest.raises(InputError, match=r"line 4: .*the cycle gives this too"):
        load_scenario(tmp_path / "both.toml")


def test_variations_change_the_plant_and_leave_the_car_alone():
    nominal = car("dct7").parameters
    keys = "friction_scale = 0.8, kiss_point_scale = 1.15, extra_mass_kg = 400, cold_oil = true"
    varied = set_up(car("dct7"), scenario(f"duration_s = 1\nplant = {{{keys}, adhesion = 0.5}}"))
    par = varied.parameters
    assert par.clutch_gain_nm_bar / nominal.clutch_gain_nm_bar == pytest.approx(0.8)
    assert par.kiss_point_bar / nominal.kiss_point_bar == pytest.approx(1.15)
    assert (par.mass_kg - nominal.mass_kg, par.actuator_lag_factor, par.adhesion) == (400, 2, 0.5)
    assert par.kiss_point_bar == float(np.float32(par.kiss_point_bar))


def test_random_driving_depends_on_the_seed_alone():
    assert random_steps(3, 600) == random_steps(3, 600) != random_steps(4, 600)
    assert {step.lever for step in random_steps(3, 6000)} == {None, *"PRNDS"}


@pytest.mark.parametrize(("design", "kinds"), [("dct7", 15), ("ev2", 13)])
def test_random_faults_are_of_every_kind_that_the_car_can_have(design, kinds):
    drawn = [random_fault(seed, 100, car(design).parameters, True) for seed in range(200)]
    assert len({fault.kind for fault in drawn}) == kinds

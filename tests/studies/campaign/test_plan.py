import itertools

import numpy as np
import pytest
from scipy import stats

from shiftbench.errors import InputError
from shiftbench.studies.campaign.factors import parse_factor
from shiftbench.studies.campaign.plan import make_plan, settings_for
from tests.hil.support import car, scenario
from tests.studies.campaign.support import PULL, campaign


def points(plan):
    return [plan.values(i) for i in range(len(plan))]


def filed(folder, text):
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return make_plan(car("dct7"), folder / "plan.toml")


def test_a_grid_has_every_combination_once():
    plan = campaign("a=.8:1.2:3", "b=false,true", "c=eco, sport").plan
    wanted = itertools.product([0.8, 1, 1.2], [False, True], ["eco", "sport"])
    assert [tuple(point.values()) for point in points(plan)] == list(wanted)


def test_samples_follow_their_distributions_and_are_independent():
    drawn = points(campaign("a=2:5", "b=normal:10:0.5", "c=x,y,z", samples=3000).plan)
    a, b, c = ([point[name] for point in drawn] for name in "abc")
    assert stats.kstest(a, stats.uniform(2, 3).cdf).pvalue > 0.01
    assert stats.kstest(b, stats.truncnorm(-3, 3, 10, 0.5).cdf).pvalue > 0.01
    assert stats.chisquare(np.unique(c, return_counts=True)[1]).pvalue > 0.01
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.06


def test_more_samples_or_factors_leave_the_earlier_values_alone():
    few, more = campaign("a=0:1", samples=5).plan, campaign("b=0:1", "a=0:1", samples=9).plan
    assert [p["a"] for p in points(few)] == [p["a"] for p in points(more)][:5]
    reseeded = make_plan(car("dct7"), None, few.factors, 5, seed=2)
    assert all(p != q for p, q in zip(points(few), points(reseeded), strict=True))


def test_seeds_are_whole_numbers():
    assert {point["seed"] for point in points(campaign("seed=1:3").plan)} == {1, 2, 3}


def test_a_file_names_factors_with_or_without_quotes(tmp_path):
    text = """
    samples = 7
    [vary]
    "plant.friction_scale" = { low = 0.8, high = 1.2 }
    plant.cold_oil = [false, true]
    [vary.calibration.torque_phase_s]
    mean = 0.1
    sigma = 0.01
    """
    plan = filed(tmp_path, text)
    assert len(plan) == 7
    names = ["plant.friction_scale", "plant.cold_oil", "calibration.torque_phase_s"]
    assert list(plan.values(0)) == names


def test_a_drawn_fault_joins_the_scenarios_own_with_its_varied_keys():
    faulty = scenario(PULL + '[[fault]]\nkind = "torque_ignored"\n')
    values = {"fault": {"kind": "clutch_stuck"}, "fault.at_s": 2, "fault.1.at_s": 1}
    wanted = {"fault.1.at_s": 1, "fault.2.kind": "clutch_stuck", "fault.2.at_s": 2}
    assert settings_for(values, faulty) == wanted
    assert settings_for(values | {"fault": {}}, faulty) == {"fault.1.at_s": 1}


@pytest.mark.parametrize(
    "text", ["a", "=1", "a=1,,2", "a=2:1", "a=1:2:1", "a=x:y", "a=normal:1", "a=0,8:1,2", "a=0:inf"]
)
def test_a_malformed_flag_is_refused(text):
    with pytest.raises(InputError, match="--vary"):
        parse_factor(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "format 2 is newer"),
        ("sample = 2", "line 1: sample: unknown key.*samples"),
        ("[vary]\na = 3", "line 2: vary.a: give values in"),
        ("[vary]\na = []", "line 2: vary.a: give values in"),
        ("[vary]\nplant.mass_kg = 3", "line 2: vary.plant.mass_kg: give values in"),
        ("[vary]\n\na = { low = 1, hihg = 2 }", "line 3: .*hihg: unknown key.*high"),
        ("[vary]\na = { low = 1, mean = 2 }", "line 2: .*give low and high"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        filed(tmp_path, text)


@pytest.mark.parametrize(
    ("varied", "message"),
    [
        ("plant.frictoin_scale=1,2", "friction_scale"),
        ("plant.friction_scale=0:2", "friction_scale"),
        ("plant.friction_scale=normal:1:0.5", "friction_scale"),
        ("calibration.torque_phase_s=0.1,9", "out of range"),
        ("calibration.gear_count=5,6", "how the gearbox is built"),
        ("fault=torque_ignored", "list of faults"),
    ],
)
def test_a_value_that_no_case_could_take_is_refused_at_once(varied, message):
    with pytest.raises(InputError, match=message):
        campaign(varied).check()

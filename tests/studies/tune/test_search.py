import numpy as np
import pytest

from shiftbench.calibration.validation import problems
from shiftbench.errors import InputError
from shiftbench.hil.checks.check import Check
from shiftbench.studies.tune.aims import AIMS, Request, parse_balance
from shiftbench.studies.tune.constraints import breaches, quality_breaches
from shiftbench.studies.tune.items import tuned_item
from shiftbench.studies.tune.search import search
from shiftbench.studies.tune.shift_lines import ShiftLines
from shiftbench.studies.tune.trials import Case, Outcome, calibrated
from tests.hil.support import car, scenario

CALIBRATION = car("dct7").calibration
GUARD = Case(scenario("duration_s = 1"), scored=False)


def test_the_search_finds_a_valley_at_an_edge_in_exactly_its_trials():
    def tried():
        points = []

        def costs(batch):
            points.extend(batch.tolist())
            return np.sum((batch - [0.7, -0.2, 0.4]) ** 2, axis=1).round(4).tolist()

        search(costs, [0.1, 0.9, 0.9], 70, seed=3)
        return points

    points = tried()
    assert len(points) == 70
    assert points[0] == pytest.approx([0.1, 0.9, 0.9])
    assert 0 <= np.min(points) <= np.max(points) <= 1
    assert np.abs(np.array(points) - [0.7, 0, 0.4]).max(axis=1).min() < 0.02
    assert tried() == points


@pytest.mark.parametrize("name", ["torque_phase_s", "inertia_boost_m_s2", "shift_jerk_m_s3"])
def test_an_item_starts_at_its_value_and_spans_its_range(name):
    item = tuned_item(name, CALIBRATION)
    assert item.changes(item.start)[name] == pytest.approx(getattr(CALIBRATION, name), rel=0.005)
    lowest, highest = (item.changes([share] * len(item.start))[name] for share in (0, 1))
    assert (np.min(lowest), np.max(highest)) == pytest.approx((item.item.low, item.item.high))


def test_a_narrower_range_holds_and_absent_gears_stay_absent():
    forces = tuned_item("sync_force_n=300:500", CALIBRATION).changes([0, 1])["sync_force_n"]
    assert all(300 <= force <= 500 for force in forces[:8])
    assert forces[8:] == [0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("torque_phase", "did you mean 'torque_phase_s'"),
        ("gear_ratio", "how the gearbox is built"),
        ("torque_limit_nm", "the ratings set this"),
        ("upshift_eco_kmh", "energy --program"),
        ("pedal_axis_pct", "only values and curves"),
        ("torque_phase_s=0.1", "NAME=LOW:HIGH"),
        ("torque_phase_s=0:9", "rising range within"),
        ("torque_phase_s=nan:0.2", "rising range within"),
    ],
)
def test_what_cannot_be_tuned_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        tuned_item(text, CALIBRATION)


@pytest.mark.parametrize("design", ["dct7", "ev2"])
@pytest.mark.parametrize("program", ["eco", "normal", "sport"])
def test_shift_lines_are_valid_everywhere_and_keep_the_heavy_pedal(design, program):
    lines, before = ShiftLines(car(design), program), car(design).calibration
    random = np.random.default_rng(1)
    for point in np.clip(random.uniform(-0.3, 1.3, (12, len(lines.start))), 0, 1):
        after = calibrated(car(design), lines.changes(point)).calibration
        assert problems(after) == []
        for name, kept in ((f"upshift_{program}_kmh", 3), (f"downshift_{program}_kmh", 2)):
            old, new = (np.reshape(getattr(cal, name), (-1, 8)) for cal in (before, after))
            assert (old[:, -kept:] == new[:, -kept:]).all()


def outcome(*failing, sprint_s=5.0, **values):
    checks = [Check(name, name not in failing, "") for name in ("tie_up", "distance")]
    return Outcome([*checks, Check("reach speed", True, "", value=sprint_s)], values)


@pytest.mark.parametrize(
    ("before", "after", "count"),
    [
        (outcome(), outcome(sprint_s=5.05), 0),
        (outcome(), outcome(sprint_s=5.2), 1),
        (outcome(), outcome("distance"), 1),
        (outcome("distance"), outcome("distance"), 0),
        (outcome("tie_up"), outcome("tie_up"), 1),
        (outcome(reversals=0), outcome(reversals=1), 1),
    ],
)
def test_only_safety_must_get_better_and_nothing_may_get_worse(before, after, count):
    assert len(list(breaches([GUARD], [before], [after]))) == count


@pytest.mark.parametrize(
    ("name", "limit", "before", "after", "count"),
    [
        ("flare", 100, 20, 99, 0),
        ("flare", 100, 20, 101, 1),
        ("flare", 100, 150, 140, 0),
        ("wheel_torque", 70, 60, 50, 1),
    ],
)
def test_a_limit_of_quality_is_kept_or_missed_by_no_more(name, limit, before, after, count):
    old, new = ([Outcome([], {}, [Check(name, True, "", 0, x, limit)])] for x in (before, after))
    assert len(list(quality_breaches(old, new))) == count


@pytest.mark.parametrize("name", AIMS)
def test_no_scored_scenario_or_plant_is_both_tuned_on_and_judged_on(name):
    aim = AIMS[name](car("dct7"), Request())
    sets = [
        [case.scenario for case in cases if case.scored] for cases in (aim.tuning, aim.held_out)
    ]
    assert not {each.name for each in sets[0]} & {each.name for each in sets[1]}
    seen, unseen = ({each.spec.plant.friction_scale for each in group} for group in sets)
    assert seen & unseen == {1}
    assert len(unseen) > 2
    seen, unseen = ([each.spec.seed for each in group if each.spec.seed != 1] for group in sets)
    assert len({*seen, *unseen}) == len(seen) + len(unseen) > 2


def test_the_balance_weighs_percent_against_percent():
    aim = AIMS["shifts"](car("dct7"), Request(balance=parse_balance("jerk=1, time=2")))
    before = {"jerk": 20, "worst_jerk": 40, "time": 0.3, "heat": 2}
    after = {"jerk": 5, "worst_jerk": 10, "time": 0.6, "heat": 9}
    assert aim.score(after, before) == pytest.approx(1)

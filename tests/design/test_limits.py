from math import pi, sqrt

import pytest

from shiftbench.design.limits import selection_windows_kmh, torque_limits_nm
from shiftbench.design.load import load_design
from shiftbench.design.ratings import rate
from tests.design.variants import changed

KMH_PER_RAD_S = 0.33 * 3.6 / (47 / 11)  # Of dct7's output shaft.


def test_dct7_is_limited_in_reverse_alone():
    limits = torque_limits_nm(load_design("dct7"))
    assert limits.pop(-1) == pytest.approx(450 * (500 / 1.5) / 395.35, rel=1e-3)
    assert sorted(limits) == [1, 2, 3, 4, 5, 6, 7]
    assert min(limits.values()) > 450


def test_the_final_drive_limits_ev2s_first_gear():
    assert torque_limits_nm(load_design("ev2"))[1] == pytest.approx(561, rel=1e-3)


def test_the_flank_limits_torque_where_the_design_asks():
    design = changed("ev2", {"rating.limit_torque_by_flank": True})
    assert torque_limits_nm(design)[1] == pytest.approx(163.4, rel=2e-3)


def test_with_computed_load_factors_the_limit_gives_just_the_required_safety():
    iso = {"rating.root_method": "iso6336", "engine.torque_nm": [450] * 12}
    limit_nm = torque_limits_nm(changed("dct7", iso))[-1]
    at_limit = rate(changed("dct7", iso | {"rating.torque_nm": limit_nm}))
    assert limit_nm < 400
    assert at_limit.value("reverse idler", "root safety") == pytest.approx(1.5, rel=1e-4)


def test_forward_gears_may_be_selected_up_to_their_red_line():
    windows = selection_windows_kmh(load_design("dct7"))
    for gear, ratio in ((1, 51 / 16), (2, 46 / 21), (7, 21 / 46)):
        assert windows[gear] == pytest.approx(7000 * pi / 30 / ratio * KMH_PER_RAD_S)


def test_reverse_is_limited_by_the_work_of_turning_its_shaft_round():
    change_rad_s = sqrt(2 * (2 * pi * 40 * 10) / 0.005)
    expected = change_rad_s / (46 / 21 + 33 / 16) * KMH_PER_RAD_S
    assert selection_windows_kmh(load_design("dct7"))[-1] == pytest.approx(expected)
    assert expected > 30


def test_a_weak_fork_narrows_the_window():
    shaft_nm = 200 * 0.035335 / (51 / 16)
    expected = shaft_nm * 0.5 / 0.006 / (51 / 16 - 40 / 27) * KMH_PER_RAD_S
    design = changed("dct7", {"forks.max_force_n": 200})
    assert selection_windows_kmh(design)[1] == pytest.approx(expected, rel=1e-4)

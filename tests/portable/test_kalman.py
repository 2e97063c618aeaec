"""The filter against a least-squares fit by numpy."""

import numpy as np
import pytest

from shiftbench.portable.kalman import Kalman
from shiftbench.portable.maths import step_share


def test_without_drift_it_is_a_regularised_least_squares_fit():
    draw = np.random.default_rng(1)
    slopes, spreads, noise = draw.normal(size=(40, 3)), np.array([2.0, 0.5, 1.0]), 0.3
    measured = slopes @ [1.0, -0.4, 2.0] + noise * draw.normal(size=40)
    kalman, values = Kalman(), np.zeros(3)
    for spread in spreads:
        kalman.add_value(spread)
    for row, each in zip(slopes, measured, strict=True):
        kalman.slopes[:3] = row
        kalman.correct(each - row @ values, noise, 0.0)
        values += kalman.changes[:3]
    normal = slopes.T @ slopes / noise**2 + np.diag(spreads**-2)
    assert values == pytest.approx(np.linalg.solve(normal, slopes.T @ measured / noise**2))


@pytest.mark.parametrize("lag_s", [0.003, 0.005, 0.012, 0.02, 0.08, 0.5])
def test_a_step_closes_the_share_of_an_exponential(lag_s):
    assert step_share(lag_s, 0.01) == pytest.approx(1 - np.exp(-0.01 / lag_s), rel=0.035)

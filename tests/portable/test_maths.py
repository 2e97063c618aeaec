import math

import numpy as np
import pytest

from shiftbench.portable import maths
from shiftbench.portable.maths import approach, clamp, lag, sign
from shiftbench.portable.tables import Segment, lookup, lookup_row


def test_the_unit_conversions():
    assert pytest.approx(60 / (2 * math.pi), rel=1e-15) == maths.RPM_PER_RAD_S
    assert maths.KMH_PER_M_S == 3600 / 1000


def test_limits_and_ramps():
    assert [clamp(x, -1.0, 2.0) for x in (-5.0, 0.5, 5.0)] == [-1, 0.5, 2]
    assert [sign(x) for x in (-1e-9, 0.0, 3.0)] == [-1, 1, 1]
    assert [approach(1.0, target, 0.5) for target in (-9.0, 1.25, 9.0)] == [0.5, 1.25, 1.5]


def test_a_lag_follows_the_exponential():
    value = 0.0
    for _ in range(200):
        value = lag(value, 1.0, 0.1, 0.001)
    assert value == pytest.approx(1 - math.exp(-2), abs=0.002)


@pytest.mark.parametrize("time_constant_s", [0.0, 0.0001, 0.01])
def test_a_lag_never_overshoots_and_ends_on_its_target(time_constant_s):
    values = [1.0]
    for _ in range(100):
        values.append(lag(values[-1], 0.0, time_constant_s, 0.01))
    assert values == sorted(values, reverse=True)
    assert values[-1] == 0.0


def test_look_ups_are_numpys():
    random = np.random.default_rng(1)
    axis = np.cumsum(random.uniform(0.1, 5, 8)).tolist()
    table = random.normal(size=(3, 8))
    segment = Segment()
    for x in [*axis, *random.uniform(axis[0] - 5, axis[-1] + 5, 200)]:
        assert lookup(axis, table[0].tolist(), x) == pytest.approx(np.interp(x, axis, table[0]))
        found = segment.lookup(axis, table[0].tolist(), x)
        assert found == pytest.approx(np.interp(x, axis, table[0]))
        for row in range(3):
            found = lookup_row(axis, table.ravel().tolist(), row, x)
            assert found == pytest.approx(np.interp(x, axis, table[row]))

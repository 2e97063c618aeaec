"""The closed form against the general solver, which Dymola's result vouches for."""

import numpy as np
import pytest

from shiftbench.plant.friction import GROUND, Mechanism
from shiftbench.plant.tyres import Tyres

WHEELS, CAR = 1, 2


def test_spinning_gripping_rolling_and_standing_agree_with_the_general_solver():
    tyres, parts = Tyres(), Mechanism()
    tyres.start(2.4, 20.0, 0.0)
    parts.set_inertia(WHEELS, 2.4)
    parts.set_inertia(CAR, 20.0)
    parts.contacts[0].join(WHEELS, 1.0, CAR, 1.0)
    parts.contacts[1].join(CAR, 1.0, GROUND, 1.0)
    random, heat_j, seen = np.random.default_rng(1), 0.0, set()
    for _ in range(60):
        axle_nm, push_nm, grip_nm, holding_nm = random.uniform(
            [-300, -100, 100, 0], [300, 100, 600, 600]
        ).tolist()
        for _ in range(50):
            tyres.step(axle_nm, push_nm, grip_nm, holding_nm)
            parts.torque_nm[WHEELS], parts.torque_nm[CAR] = axle_nm, push_nm
            parts.press(0, grip_nm)
            parts.press(1, holding_nm)
            parts.step()
            heat_j += 0.001 * parts.heat_w
            speeds_rad_s = [tyres.wheels_rad_s, tyres.car_rad_s]
            assert speeds_rad_s == pytest.approx(parts.speed_rad_s[WHEELS : CAR + 1], abs=1e-7)
            seen.add((tyres.wheels_rad_s == tyres.car_rad_s, tyres.car_rad_s == 0))
    assert len(seen) == 4
    assert tyres.heat_j == pytest.approx(heat_j, rel=1e-6)

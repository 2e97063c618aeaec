"""The stick-slip solver against Modelica's CoupledClutches example, and against closed forms."""

import math

import pytest

from shiftbench.plant.friction import Mechanism

STEP_S = 0.001


def row_of_inertias(inertias_kg_m2, speeds_rad_s):
    parts = Mechanism()
    for body, (inertia, speed) in enumerate(zip(inertias_kg_m2, speeds_rad_s, strict=True), 1):
        parts.set_inertia(body, inertia)
        parts.speed_rad_s[body] = speed
        if body > 1:
            parts.contacts[body - 2].join(body - 1, 1.0, body, 1.0)
    return parts


@pytest.fixture(scope="module")
def coupled_clutches():
    """Return the speeds at 1.5 s, and each (clutch, whether it sticks, time)."""
    parts = row_of_inertias([1.0] * 4, [10.0, 0.0, 0.0, 0.0])
    clutches, events = parts.contacts[:3], []
    for step in range(1500):
        time_s = (step + 0.5) * STEP_S
        presses = (math.cos(2 * math.pi * 0.2 * time_s), time_s > 0.4, time_s > 0.9)
        for k, press in enumerate(presses):
            parts.press(k, 10.0 * press)
            clutches[k].breakaway_ratio = 1.1
        parts.torque_nm[1] = 10 * math.sin(2 * math.pi * 5 * time_s)
        before = [clutch.stuck for clutch in clutches]
        parts.step()
        events += [(n + 1, c.stuck, time_s) for n, c in enumerate(clutches) if c.stuck != before[n]]
    return parts.speed_rad_s[1:5], events


def test_coupled_clutches_end_at_dymolas_speeds(coupled_clutches):
    speeds, _ = coupled_clutches
    assert speeds == pytest.approx([3.247035, 2.463208, 2.463208, 2.463208], abs=0.002)


def test_coupled_clutches_stick_and_slip_at_dymolas_times(coupled_clutches):
    _, events = coupled_clutches
    order = [(2, True), (1, True), (1, False), (1, True), (1, False), (3, True)]
    assert [event[:2] for event in events] == order
    times_s = [0.7096, 0.7917, 0.8311, 0.9069, 1.0003, 1.1440]
    assert [event[2] for event in events] == pytest.approx(times_s, abs=0.002)


def test_a_closing_clutch_keeps_the_momentum_and_turns_the_lost_energy_into_heat():
    parts = row_of_inertias([0.2, 0.6], [100.0, 20.0])
    parts.press(0, 50.0)
    heat_j, sliding_s = 0.0, 0.0
    for _ in range(500):
        parts.step()
        heat_j += parts.heat_w * STEP_S
        sliding_s += STEP_S * (not parts.contacts[0].stuck)
    reduced_kg_m2 = 0.2 * 0.6 / 0.8
    assert parts.speed_rad_s[1:3] == pytest.approx([40.0, 40.0], rel=1e-12)
    assert sliding_s == pytest.approx(reduced_kg_m2 * 80 / 50, abs=0.0011)
    assert heat_j == pytest.approx(0.5 * reduced_kg_m2 * 80**2, rel=1e-9)


@pytest.mark.parametrize(("torque_nm", "gain_rad_s2"), [(10.9, 0.0), (11.1, 1.1)])
def test_a_stuck_brake_holds_without_creep_up_to_its_breakaway_torque(torque_nm, gain_rad_s2):
    parts = row_of_inertias([1.0], [0.0])
    brake = parts.contacts[0]
    brake.a, brake.breakaway_ratio = 1, 1.1
    parts.press(0, 10.0)
    parts.step()
    for _ in range(1000):
        parts.torque_nm[1] = torque_nm
        parts.step()
    assert parts.speed_rad_s[1] == pytest.approx(gain_rad_s2, abs=1e-12)

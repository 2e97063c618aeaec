import random
import threading

import pytest

from shiftbench.dbc.messages import CHASSIS_ID
from shiftbench.hil.bus.pacing import Pacer
from shiftbench.hil.realtime.phase import PhaseLock
from tests.hil.bus.support import SimulatedClock
from tests.hil.realtime.test_hosting import Node, host


def test_the_phase_holds_for_an_hour_against_a_clock_that_is_200_ppm_off():
    """The rig is fast and then slow. Its frames come up to 1 ms late, and one in 97 by 8 ms."""
    clock, chance = SimulatedClock(), random.Random(1)
    pacer = Pacer(catch_up=False, clock=clock)
    lock, sent_s, behind_s = PhaseLock(pacer), clock.now_s + 0.006, []
    lock.begin_drive(clock.now_s)
    for step in range(360_000):
        pacer.wait()
        behind_s.append(clock.now_s - sent_s)
        lock.follow(sent_s + (0.001 * chance.random() if step % 97 else 0.008), clock.now_s)
        sent_s += 0.01 * (1 - 200e-6 if step < 180_000 else 1 + 200e-6)
    assert 0.0035 < min(behind_s[20:]) < max(behind_s[20:]) < 0.0045


@pytest.mark.parametrize("ppm", [-200, 200])
def test_each_step_of_the_host_gets_one_frame_of_such_a_rig(ppm):
    def drift(step):
        peer._phase_s = 0.005 + step * 0.01 * ppm * 1e-6

    node = Node(drift)
    loop, peer = host(node)
    loop.run(threading.Event(), duration_s=32)  # Long enough to drift by most of a step.
    assert {[key for key, _ in step].count(CHASSIS_ID) for step in node.steps[3:]} == {1}

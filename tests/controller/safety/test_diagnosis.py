"""Which verdict becomes which code, how long a shaft rests, and when an engine disobeys."""

from functools import reduce

import pytest

from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.codes import Code, CodeMemory
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.safety.diagnosis import Diagnosis
from shiftbench.controller.sensing.inputs import Sensing
from shiftbench.dbc.values import TorqueMode
from tests.controller.safety.toy import actuators, calibration, repeat, seconds_until, signals


class Ward:
    """The diagnosis, and all that it looks at. The engine runs at 3,000 rpm and gives 100 Nm."""

    def __init__(self, **items):
        self.cal, self.diagnosis, self.sensing = calibration(**items), Diagnosis(), Sensing()
        self.link, self.box = ControllerLink(fresh=[True] * 6), actuators()
        self.sig = signals(
            engine_rpm=3000.0,
            engine_torque_nm=100.0,
            pedal_torque_nm=100.0,
            least_nm=-200.0,
            most_nm=400.0,
            traction_limit_nm=1000.0,
        )
        for clutch in self.box.clutches:
            clutch.released = True

    def set(self, changes):
        """Each key is a path, such as `box.shafts.0.failed`."""
        for path, value in changes.items():
            *way, last = path.split(".")
            owner = reduce(
                lambda o, key: o[int(key)] if key.isdigit() else getattr(o, key), way, self
            )
            owner.__setitem__(int(last), value) if last.isdigit() else setattr(owner, last, value)
        return self

    def step(self):
        self.diagnosis.supervise(self.cal, self.link, self.box, self.sig)
        return self

    def codes(self):
        memory = CodeMemory(active=1 << Code.BAD_CALIBRATION)
        self.diagnosis.report(self.link, self.sensing, self.box, memory)
        return {code.name.lower() for code in Code if memory.active >> code & 1}

    def rest_s(self, s=0, limit_s=130):
        """Fail a shaft's fork, and time its rest."""
        self.box.shafts[s].failed = True
        assert self.step().box.blocked[s]
        return seconds_until(lambda: not self.step().box.blocked[s], limit_s)

    def ask(self, asked_nm, given_nm, seconds):
        """Say whether an engine that gives one torque for another counts as obedient."""
        self.box.ask_torque(asked_nm)
        self.box.torques.fill(asked_nm)
        self.sig.engine_torque_nm = given_nm
        return repeat(self.step, seconds).sig.engine_obeys

    def settled(self, torque_nm):
        self.diagnosis.lowest_nm = self.diagnosis.highest_nm = torque_nm
        return self


def about(seconds):
    return pytest.approx(seconds, abs=0.021)


@pytest.mark.parametrize(
    ("verdict", "code"),
    [
        ("link.lost.0", "lost_power_unit"),
        ("link.lost.5", "lost_driver_inputs"),
        ("sensing.engine.sensor.failed", "engine_speed_sensor"),
        ("sensing.road.output.failed", "output_speed_sensor"),
        ("sensing.road.vehicle.failed", "vehicle_speed_sensor"),
        ("sensing.road.accelerometer.failed", "accelerometer"),
        ("sensing.road.shafts.1.failed", "shaft2_speed_sensor"),
        ("box.clutches.1.pressure_fault.failed", "clutch2_pressure"),
        ("box.clutches.1.slip_fault.failed", "clutch2_slip"),
        ("box.shafts.1.failed", "shaft2_fork"),
        ("box.shafts.0.jumped_out", "gear_jumped_out"),
        ("box.shafts.1.jumped_out", "gear_jumped_out"),
        ("diagnosis.ignored.failed", "torque_request_ignored"),
    ],
)
def test_each_verdict_sets_its_own_code(verdict, code):
    assert Ward().set({verdict: True}).codes() == {code}


def test_a_time_out_stays_active_for_the_retry_time():
    ward = Ward(retry_s=1.0).set({"box.timed_out": True}).step()
    assert ward.codes() == {"shift_timeout"}
    assert seconds_until(lambda: not ward.step().codes(), 2) == about(1.0)


@pytest.mark.parametrize(
    "why_not", [{}, {"cal.electric": 1}, {"sig.trusted": 0}, {"link.fresh.2": 0}]
)
def test_a_pressure_is_judged_only_while_it_is_measured(why_not):
    ward = Ward().set({"box.clutches.0.pressure_bar": 9.0} | why_not)
    assert repeat(ward.step, 0.1).codes() == (set() if why_not else {"clutch1_pressure"})


@pytest.mark.parametrize(
    "fault", ["clutches.1.pressure_fault.failed", "clutches.1.slip_fault.failed", "shafts.1.failed"]
)
def test_any_fault_rests_its_shaft_which_then_starts_afresh(fault):
    ward = Ward(retry_s=1.0).set({f"box.{fault}": True, "box.clutches.1.light_s": 1.0})
    assert repeat(ward.step, 0.98).box.blocked == [False, True]
    assert repeat(ward.step, 0.05).box.blocked == [False, False]
    assert ward.codes() == set()
    assert ward.box.clutches[1].light_s == 0


# 110 % of 250 °C, a tenth of a second ahead.
@pytest.mark.parametrize(
    ("temperature_c", "warming_k_s", "rests"),
    [(264, 100, False), (266, 100, True), (290, -1, False)],
)
def test_a_clutch_that_is_about_to_burn_rests_with_no_code(temperature_c, warming_k_s, rests):
    heat = {
        "box.clutches.0.temperature_c": temperature_c,
        "box.clutches.0.warming_k_s": warming_k_s,
    }
    ward = Ward().set(heat).step()
    assert (ward.box.blocked, ward.codes()) == ([rests, False], set())


def test_each_failure_doubles_the_rest_up_to_two_minutes():
    ward = Ward(retry_s=1.0)
    assert [ward.rest_s() for _ in range(3)] == [about(1), about(2), about(4)]
    assert ward.set({"diagnosis.rest_s.0": 100.0}).rest_s() == about(120)


@pytest.mark.parametrize(("worked_s", "rest_s"), [(119.5, 2), (120.5, 1)])
def test_two_minutes_of_work_are_a_fresh_start(worked_s, rest_s):
    ward = Ward(retry_s=1.0)
    ward.rest_s()
    ward.diagnosis.waited_s[0] += worked_s
    assert ward.rest_s() == about(rest_s)


@pytest.mark.parametrize(
    ("s", "alone"), [(0, {"cal.electric": 1}), (0, {"box.blocked.1": 1}), (1, {"box.blocked.0": 1})]
)
def test_the_last_shaft_gets_the_shortest_rest(s, alone):
    stays = {"diagnosis.rest_s": [2.0, 2.0], f"box.clutches.{1 - s}.released": False}
    assert Ward(retry_s=1.0).set(alone | stays).rest_s(s, 5) == about(1)


def test_a_shaft_returns_only_with_its_fork_at_rest_and_its_clutch_open():
    def returns(changes):
        return Ward(retry_s=1.0).set(changes).rest_s(limit_s=1.2) is not None

    assert not returns({"box.shafts.0.state": ShaftState.ABORT})
    assert not returns({"box.clutches.0.released": False})
    assert returns({"box.clutches.0.released": False, "cal.electric": 1})


# The tolerance is 6 % of 500 Nm. It may stop at 85 % of its full load, either way.
@pytest.mark.parametrize(
    ("asked_nm", "edge_nm", "way"),
    [
        (100, 130, 1),
        (100, 70, -1),
        (900, 310, -1),
        (900, 430, 1),
        (-900, -140, 1),
        (-900, -230, -1),
    ],
)
def test_the_torque_must_stay_near_its_request(asked_nm, edge_nm, way):
    def obeys(given_nm, seconds):
        return Ward().settled(max(min(asked_nm, 400), -200)).ask(asked_nm, given_nm, seconds)

    assert obeys(edge_nm - way, 0.2)
    assert obeys(edge_nm + way, 0.07)
    assert not obeys(edge_nm + way, 0.09)


@pytest.mark.parametrize(
    ("electric", "from_nm", "to_nm", "lag_s", "obeys"),
    [
        (0, 300, 0, 0.06, True),
        (0, 300, 0, 0.25, False),
        (0, 0, 300, 0.4, True),
        (0, 0, 300, 1.0, False),
        (1, 0, 300, 0.06, True),
        (1, 0, 300, 0.25, False),
    ],
)
def test_it_may_lag_by_60_ms_or_by_its_air(electric, from_nm, to_nm, lag_s, obeys):
    ward = Ward(electric=electric).settled(from_nm)
    given_nm = (to_nm + (from_nm - to_nm) * 0.368 ** (n / 100 / lag_s) for n in range(1, 60))
    assert all(ward.ask(to_nm, nm, 0.01) for nm in given_nm) == obeys


@pytest.mark.parametrize(("from_nm", "to_nm"), [(300, 0), (0, 300)])
def test_it_may_answer_at_once(from_nm, to_nm):
    assert Ward().settled(from_nm).ask(to_nm, to_nm, 0.1)
    slow = Ward().settled(from_nm)
    slow.ask(to_nm, to_nm, 0.01)
    assert slow.diagnosis.lowest_nm <= to_nm <= slow.diagnosis.highest_nm


@pytest.mark.parametrize(
    ("changes", "judged"),
    [
        # From 1.4 times idle to 90 % of top speed, in either direction.
        ({"sig.engine_rpm": 1110}, False),
        ({"sig.engine_rpm": 1130}, True),
        ({"sig.engine_rpm": -6290}, True),
        ({"sig.engine_rpm": 6310}, False),
        ({"sig.engine_running": False}, False),
        ({"sig.trusted": False}, False),
        ({"sig.engine_rpm_measured": False}, False),
        ({"box.spun_steps": 1}, False),
        ({"link.fresh.0": False}, False),
        # Traction control may cut in from 70 % of the grip, which is 140 Nm at the output.
        ({"box.output_torque_nm": 139}, True),
        ({"box.output_torque_nm": 141}, False),
        ({"box.output_torque_nm": -141}, False),
        ({"link.lost.4": True}, False),
    ],
)
def test_it_is_judged_only_where_it_could_obey(changes, judged):
    assert Ward().settled(200).set(changes).ask(200, 0, 0.2) != judged


@pytest.mark.parametrize(
    ("asked_nm", "given_nm", "obeys"),
    [(-150, 29, True), (-150, 31, False), (150, -29, True), (150, -31, False), (150, 200, False)],
)
def test_traction_control_only_cuts_toward_zero(asked_nm, given_nm, obeys):
    ward = Ward().settled(asked_nm).set({"box.output_torque_nm": 500})
    assert ward.ask(asked_nm, given_nm, 0.2) == obeys
    assert Ward().settled(asked_nm).set({"box.output_torque_nm": 500}).ask(asked_nm, asked_nm, 0.2)


@pytest.mark.parametrize(
    ("asked_nm", "given_nm", "bounds_nm"),
    [(100, 300, (0, 300)), (300, -50, (-50, 300)), (-80, 20, (-80, 20))],
)
def test_left_to_the_driver_it_may_give_anything_and_goes_on_from_there(
    asked_nm, given_nm, bounds_nm
):
    ward = Ward().settled(150).set({"sig.engine_torque_nm": given_nm})
    ward.box.torques.fill(asked_nm)
    assert ward.box.torque_mode == TorqueMode.DRIVER
    assert repeat(ward.step, 0.2).sig.engine_obeys
    assert (ward.diagnosis.lowest_nm, ward.diagnosis.highest_nm) == bounds_nm


# By itself the engine would give the pedal's 100 Nm, and a motor nothing.
@pytest.mark.parametrize(
    ("electric", "asked_nm", "given_nm", "heals"),
    [
        (0, 161, 161, True),
        (0, 159, 159, False),
        (0, 39, 39, True),
        (0, 200, 171, True),
        (0, 200, 169, False),
        (1, 100, 100, True),
        (1, 59, 59, False),
    ],
)
def test_it_heals_by_doing_what_it_would_not_by_itself(electric, asked_nm, given_nm, heals):
    ward = Ward(electric=electric).set({"diagnosis.ignored.failed": True})
    assert not ward.ask(asked_nm, given_nm, 0.07)
    assert ward.ask(asked_nm, given_nm, 0.02) == heals


def test_the_proof_is_the_request_that_was_acting():
    ward = Ward().set({"diagnosis.ignored.failed": True, "sig.delay_steps": 2})
    ward.ask(100, 200, 0.01)
    ward.box.torques.sent[3] = 200
    assert repeat(ward.step, 0.1).sig.engine_obeys

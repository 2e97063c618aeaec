"""Slices of the long proofs in benchmarks/: shift quality, the fault soak and the random cars."""

import numpy as np
import pytest

from benchmarks import random_cars, shift_quality, soak
from shiftbench.design.load import parse_design
from shiftbench.firmware_gen.native import find_compiler
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from tests.design.random_cars import random_design

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="too slow without a C compiler")
both = pytest.mark.parametrize("design", ["dct7", "ev2"])
# Each once broke a check. They were drawn without the hazards in the driving.
COINCIDENCES = {
    "dct7": (
        110793,  # Reverse's clutch sticks as the lever goes to D.
        105183,  # A noisy pressure rings the driveline while a fork moves.
        211305,  # A launch with no engine speed, and the engine taken for disobedient.
        212087,  # A clutch fills for a kickdown, and its pressure reading is stuck.
        407617,  # Clutch commands time out in a launch as a fork passes its blocker.
        773247,  # A shift timed out with no fault.
    ),
    "ev2": (
        108207,  # Late torque commands in a downshift under hard braking.
        402348,  # The same, 30 ms late.
        214438,  # The motor obeys again just as the cone is to do its job.
        405486,  # The same, a little sooner and with far to go.
        308481,  # The car's frames return just too late on a descent.
    ),
}


def unexcused(breaches):
    return [breach for breach in breaches if breach and not breach.cause]


@both
def test_the_shift_limits_hold_at_every_pedal_in_every_gear(design):
    car = shift_quality.trained(load_car(design), {}, seed=1)
    found = shift_quality.sweep(car, {}, seed=1)
    assert shift_quality.judge(found, shift_quality.SHARES_PCT["typical"])
    forward = [gear for gear in car.ratios if gear > 0]
    upshifts = {(shift.from_gear, shift.pedal_pct) for _, shift in found.shifts if shift.upshift}
    assert upshifts >= {(g, pedal) for g in forward[:-1] for pedal in shift_quality.PEDALS_PCT}


@both
def test_the_jerk_limits_hold_on_a_different_plant_after_learning(design):
    plant = shift_quality.PLANTS[-2]
    car = shift_quality.trained(load_car(design), plant, seed=2)
    found = shift_quality.sweep(car, plant, 2, range(10, 101, 40))
    assert len(found.shifts) > 30
    assert shift_quality.judge(found, shift_quality.SHARES_PCT["typical"], jerk_only=True)


@pytest.mark.parametrize(
    ("name", "seed", "learn"),
    [
        ("stop with 10 % brake", 5007, True),
        ("lift from 100 %", 7112, False),
        ("stop with 10 % brake", 8101, False),
    ],
)
def test_reverse_is_not_preselected_against_heavy_drag(name, seed, learn):
    plant = {"realism": "harsh"}
    car = shift_quality.trained(load_car("dct7"), plant, seed) if learn else load_car("dct7")
    tables = dict(shift_quality.manoeuvres(car))[name] | {"plant": plant, "seed": seed}
    result = simulate(car, shift_quality.scenario_of(name, tables))
    assert not {check.name for check in result.failures} & {"dog_clash", "trouble_codes"}


@both
@pytest.mark.parametrize("realism", ["ideal", "typical"])
def test_rare_coincidences_break_nothing_that_a_controller_could_save(design, realism):
    changes = {"random.hazards": False, "plant.realism": realism}
    assert unexcused(soak.drive(design, changes, seed) for seed in COINCIDENCES[design]) == []


@both
def test_an_hour_of_random_faults_breaks_nothing(design):
    assert unexcused(soak.drive(design, {}, seed) for seed in range(1, 31)) == []


# Each once broke a check, in the soak or with a random car.
@pytest.mark.parametrize(
    ("design", "seed"),
    [
        ("dct7", 1000098),  # Both pedals, and an engine that ignores requests.
        ("dct7", 1002637),  # That engine, and a lift in an upshift.
        ("dct7", 3054539),  # That engine, and a lift in a hill start.
        ("dct7", 3306477),  # That engine, and wheels that spin and grip again.
        ("dct7", 3055699),  # The monitor trips as a fork passes its blocker.
        ("dct7", 1001550),  # The engine's speed reads ever lower at idle.
        ("dct7", 3059287),  # It reads ever higher, with the pedal down and no gear.
        ("dct7", 3210059),  # Its model must not go by the reading that has failed.
        ("dct7", 1004345),  # The output's speed drifts in P.
        ("dct7", 3001915),  # The last word on the pawl was that it is in.
        ("dct7", 3013612),  # A clutch that is stuck teaches that the valves are slow.
        ("dct7", 3109324),  # It sticks at the very end of a crossover.
        ("dct7", 3043036),  # Its load only seems gone, between two swings.
        ("dct7", 4208635),  # Noise hides that it is gone, until the brakes bring it back.
        ("dct7", 3117690),  # It idles on in reverse, with the lever in D.
        ("dct7", 3502534),  # The brakes return to a guard that has long asked in vain.
        ("dct7", 4119852),  # So they do to the hill hold, in P.
        ("dct7", 6040089),  # The car's speed is stuck at zero, and a hill start is given up.
        ("ev2", 6117452),  # The last word on the pedal was that it is pressed against R.
        ("dct7", 5554471),  # The tyres' slip is no descent.
        ("ev2", 6136487),  # A gear seems to jump out while a request for torque is on its way.
        ("ev2", 8122915),  # A fork's sensor shows a gear that isn't in, and the motor runs free.
        ("ev2", 8305848),  # A motor that gives nothing costs the hill hold its accelerometer.
        ("ev2", 8417212),  # The car's speed sticks while the motor is out of gear.
        ("ev2", 9628895),  # It drifts up there, and so makes up a descent.
        ("ev2", 9717872),  # So it does in gear, where it might be the tyres' slip.
        ("ev2", 9716957),  # The motor follows it, and holds that speed against its cone.
        ("ev2", 3412431),  # The output's speed sticks in a steady cruise.
        ("ev2", 4606548),  # The pawl leaves on a hill just as a gear goes in.
        ("ev2", 4613149),  # It has got past walking pace in P when the brakes return.
        ("ev2", 4734130),  # With no frames, a stop is reckoned long after the road has changed.
        (13199, 131999),  # A shift can't be seen to end, and its old gear over-speeds.
        (12125, 121251),  # The brakes return to a car that has rolled off in P.
        (12142, 121420),  # First gear is preselected in a hard start in reverse.
        (1075, 10758),  # A lorry runs into its limiter in a crossover.
        (11167, 111673),  # So does a student's car, whose old clutch then holds on.
        (11030, 110301),  # An engine that ignores requests loses its torque in a crossover.
        (3004, 30046),  # A descent over-speeds the engine in a crossover.
        (4224, 42248),  # So it does in a short reverse gear.
        (3536, 35366),  # Hard braking in an upshift.
        (1073, 10732),  # A light engine that ignores requests races, and burns its clutch.
        (4394, 43942),  # A fork that was given up stands in reverse.
        (3789, 37890),  # A cone flings a light output.
        (6363, 63634),  # So does reverse's, as the lever rocks.
        (6312, 63124),  # Hard braking begins while a motor's fork is on its cone.
        (7142, 71428),  # The car stops as the motor matches its speed.
        (9157, 91575),  # A cone matches the motor alone, and the output springs back.
        (10038, 100389),  # The output's speed sticks while a motor is out of gear.
        (6453, 64532),  # With no drive, a car inches down a slope of 1 %.
        (5627, 56270),  # The pawl's jolt is no dispute between sensors.
        (1009, 10092),  # A motor can't keep pace under hard braking.
        (5242, 52426),  # A request is still on its way when the motor seems unloaded.
        (3280, 32806),  # A strong motor's drive must end in a shift.
        (5447, 54475),  # A motor regenerates all that it can.
        (1155, 11555),  # The driveline rings when the pawl leaves.
        (8930, 89306),  # Commands return to a motor that has never heard its new speed.
        (3204, 32041),  # A laden lorry needs more than 16,000 Nm of its brakes.
    ],
)
def test_a_breach_that_was_found_stays_mended(design, seed):
    car = load_car(design if isinstance(design, str) else parse_design(random_design(design)))
    assert unexcused([soak.drive_car(car, str(design), {}, seed)]) == []


# Each once broke a check. They were found by repeating a seed's fault every few seconds.
@pytest.mark.parametrize(
    ("design", "seed", "fault"),
    [
        # The car has rolled in P while the brakes were out of reach.
        ("dct7", 7000556, ("controller_reset", None, None, 21.46, 0.45)),
        ("dct7", 7001612, ("corrupted_frames", "controller", None, 20.12, 1.51)),
        # A fork comes free short of its cone, or just past its blocker.
        ("dct7", 7002295, ("fork_stuck", "fork2", None, 65.99, 0.45)),
        ("dct7", 7004939, ("fork_stuck", "fork2", None, 65.67, 0.71)),
        # It is stuck in gear at full pedal, as the lever slips into P.
        ("dct7", 7067616, ("fork_stuck", "fork2", None, 9.88, 4.55)),
        # The engine races unseen, on a torque that rises slowly.
        ("dct7", 7017242, ("sensor_stuck", "engine_speed", None, 3.37, None)),
        # Crossovers at full pedal, with the tyres slipping.
        ("dct7", 7027401, ("clutch_stuck", "clutch1", None, 50.26, 4.73)),
        ("dct7", 7029197, ("corrupted_frames", "ShaftSpeeds", None, 3.01, None)),
        # Under hard braking, a shaft outvotes the output.
        ("ev2", 7040978, ("sensor_drifting", "shaft1_speed", 312.0, 101.92, 9.79)),
    ],
)
def test_a_fault_at_its_worst_moment_breaks_nothing(design, seed, fault):
    keys = zip(("kind", "target", "amount", "at_s", "for_s"), fault, strict=True)
    scenario = open_road(
        duration_s=120,
        seed=seed,
        start={"brake_pct": 20},
        random={"hazards": True},
        fault=[{key: value for key, value in keys if value is not None}],
    )
    assert simulate(load_car(design), scenario, keep_signals=False).failures == []


@pytest.mark.parametrize(
    ("design", "seed", "codes"),
    [
        ("ev2", 5300065, ["output_speed_sensor"]),  # Its noise is often nearer to the car's speed.
        ("dct7", 5304136, ["output_speed_sensor"]),
        ("ev2", 5300256, ["shaft1_speed_sensor"]),  # It sticks in a steady cruise.
        ("dct7", 5302914, ["lost_driver_inputs"]),  # The brakes act unheard of.
        ("dct7", 5304564, ["lost_shaft_speeds"]),  # The tyres slip in a launch, not the clutch.
        ("dct7", 5300523, ["torque_request_ignored", "monitor"]),  # The wheels spin.
    ],
)
def test_a_sound_part_is_not_blamed_for_another(design, seed, codes):
    result = simulate(load_car(design), "random_fault", settings={"seed": seed})
    assert [code.name for code in result.faults] == codes


def test_a_fork_that_comes_free_as_it_is_given_up_is_pulled_all_the_way_out():
    car, ends_mm = load_car("dct7"), set()
    for for_s in np.arange(1.0, 1.3, 0.01).round(2).tolist():
        scenario = open_road(
            duration_s=3,
            start={"speed_kmh": 30, "gear": 2},
            drive=[{"at_s": 1, "lever": "N"}],
            fault=[{"kind": "fork_stuck", "target": "gear2", "at_s": 0.55, "for_s": for_s}],
        )
        ends_mm.add(abs(simulate(car, scenario).signals["fork2_position_mm"][-1]).round())
    # In neutral, or still in gear if it came free too late.
    assert {0, 8} <= ends_mm <= {0, 7, 8}


# A student's car, two lorries and two motors.
@pytest.mark.parametrize("seed", [15, 36, 1101, 4, 9])
def test_a_random_car_drives_the_cycle_and_ten_faults(seed):
    assert unexcused(random_cars.drive(seed)) == []

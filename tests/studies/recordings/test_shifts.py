import numpy as np
import pytest

from shiftbench.studies.recordings.raster import Raster
from shiftbench.studies.recordings.shifts import SIGNALS, RecordedShiftFinder

RATIOS = {1: 120.0, 2: 73.0, 3: 46.0, 4: 31.0}


def measure(ways, rate_hz=25, noise=0.0, block_rows=10_000, flare_rpm=0, **stepped):
    """`ways` has (time, gear) at the corners of the ratio, which runs straight between them."""
    times_s = np.arange(0, 14, 1 / rate_hz)
    speed_kmh = 30 + 1.5 * times_s
    ratio = np.interp(times_s, [t for t, _ in ways], [RATIOS[gear] for _, gear in ways])
    flare = np.interp(times_s, ways[0][0] + np.array([-0.3, -0.15, 0]), [0, flare_rpm, 0])
    raster = Raster(SIGNALS)
    raster.add("EngineSpeed", times_s, ratio * speed_kmh + flare)
    scatter = np.random.default_rng(1).normal(1, noise, len(times_s))
    raster.add("VehicleSpeed", times_s, speed_kmh * scatter)
    for name, steps in stepped.items():
        places = np.searchsorted(list(steps), times_s + 1e-6) - 1
        raster.add(name, times_s, np.array(list(steps.values()), float)[places])
    rows, finder = raster.take(to_the_end=True), RecordedShiftFinder()
    for begin in range(0, 1400, block_rows):
        block = {name: column[begin : begin + block_rows] for name, column in rows.items()}
        finder.feed(block, is_last=begin + block_rows >= 1400)
    return finder.shifts


@pytest.mark.parametrize(("shown_s", "start_s"), [(4.6, 4.6), (5.2, 5.0), (5.6, 5.0), (6.6, 5.0)])
@pytest.mark.parametrize("noise", [0, 0.004])
def test_the_speeds_time_a_shift_wherever_the_gear_signal_changes(shown_s, start_s, noise):
    (shift,) = measure([(5, 1), (5.5, 2)], noise=noise, Gear={0: 1, shown_s: 2})
    assert shift.time_s == pytest.approx(start_s, abs=0.05)
    assert shift.time_s + shift.duration_s == pytest.approx(5.5, abs=0.05)
    assert shift.inertia_phase_s == pytest.approx(0.8 * 0.5, abs=0.02)
    assert shift.flare_rpm == 0


@pytest.mark.parametrize("shown_s", [4.4, 5.6])
def test_a_real_flare_stands_out_of_the_scatter(shown_s):
    (shift,) = measure([(5, 1), (5.5, 2)], noise=0.002, flare_rpm=300, Gear={0: 1, shown_s: 2})
    assert shift.flare_rpm == pytest.approx(300, abs=50)


@pytest.mark.parametrize("block_rows", [25, 10_000])
def test_each_of_two_overlapping_shifts_keeps_its_decision(block_rows):
    shifts = measure(
        [(5, 2), (5.6, 3), (6.4, 3), (6.6, 4)],
        rate_hz=100,
        block_rows=block_rows,
        TargetGear={0: 2, 4: 3, 5.4: 4},
        Gear={0: 2, 5.5: 3, 6.55: 4},
    )
    assert [shift.time_s for shift in shifts] == [4, 5.4]
    assert [shift.inertia_phase_s for shift in shifts] == pytest.approx([0.48, 0.16], abs=0.01)


def test_a_gear_that_is_only_passed_through_gets_its_ratio_from_later():
    first, second, _ = measure(
        [(2, 4), (2.3, 3), (2.7, 2), (9, 2), (9.3, 3)],
        block_rows=100,
        Gear={0: 4, 1.8: 3, 2.2: 2, 8.8: 3},
    )
    assert (first.inertia_phase_s, second.inertia_phase_s) == pytest.approx((0.24, 0.32), abs=0.02)


def test_the_cut_leaves_out_what_the_driver_takes_away():
    given = {"Gear": {0: 1, 4.6: 2}, "EngineTorque": {0: 200, 5: -40, 5.4: 50}}
    (held,) = measure([(5, 1), (5.5, 2)], **given)
    (lifted,) = measure([(5, 1), (5.5, 2)], DriverTorque={0: 200, 4.8: 50}, **given)
    assert (held.torque_before_nm, held.least_torque_nm, held.torque_cut_nm) == (200, -40, 240)
    assert lifted.torque_cut_nm == 90


def test_speeds_that_never_change_ratio_give_no_inertia_phase():
    (shift,) = measure([(5, 2)], Gear={0: 2, 5: 3})
    assert (shift.time_s, shift.duration_s, shift.inertia_phase_s) == (5, None, None)


def test_a_shift_whose_clutch_stays_open_lasts_until_the_gear_changes():
    shafts = {"Shaft1Speed": {0: 100}, "Shaft2Speed": {0: 60}}
    (shift,) = measure([(5, 2)], TargetGear={0: 2, 5: 1}, Gear={0: 2, 5.4: 1}, **shafts)
    assert (shift.time_s, shift.duration_s) == (5, 0.4)

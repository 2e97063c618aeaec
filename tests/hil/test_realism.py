"""The flaws that a run draws, and those that lie between the plant and the controller."""

import numpy as np
import pytest

import shiftbench
from shiftbench.dbc.database import database
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.hil.session import open_road
from shiftbench.plant.realism import FLAWS
from tests.hil.support import Scripted, car, needs_compiler, run_against

# The manual's table: each figure on the typical and on the harsh plant.
UNSIGNED = {
    "engine_noise_rpm": (3, 6),
    "shaft_noise_rpm": (1.5, 3),
    "pressure_noise_bar": (0.02, 0.04),
    "accel_noise_m_s2": (0.03, 0.06),
    "valve_dead_time_s": (0.01, 0.02),
    "valve_hysteresis_bar": (0.1, 0.2),
    "clutch_drag_nm": (2, 8),
    "backlash_deg": (1, 2.5),
}
SIGNED = {
    "torque_gain_error": (0.05, 0.1),
    "torque_offset_nm": (5, 10),
    "friction_slope": (0.05, 0.1),
    "radius_error": (0.015, 0.03),
}


def drawn(design="dct7", seed=1, **plant):
    return set_up(car(design), open_road(seed=seed, plant=plant)).parameters


@pytest.mark.parametrize(("column", "realism"), [(0, "typical"), (1, "harsh")])
def test_each_flaw_lies_between_half_and_all_of_its_figure(column, realism):
    plants = [drawn(seed=seed, realism=realism) for seed in range(40)]
    for name, figures in (UNSIGNED | SIGNED).items():
        shares = np.array([getattr(plant, name) for plant in plants]) / figures[column]
        assert 0.5 <= np.abs(shares).min() < 0.6, name
        assert 0.9 < np.abs(shares).max() <= 1, name
        assert set(np.sign(shares)) == ({-1, 1} if name in SIGNED else {1}), name
    assert [plant.bus_delay_s for plant in plants] == pytest.approx([0.01 + 0.01 * column] * 40)


def test_the_default_is_typical_and_the_seed_decides():
    assert drawn() == drawn(realism="typical") != drawn(seed=2)
    assert drawn(realism="ideal") == drawn(realism="ideal", seed=2) == car("dct7").parameters


def test_torques_scale_with_the_car_and_only_a_wet_clutch_drags():
    for design in ("student6", "sports8", "hatch7", "ev2"):
        par, reference = drawn(design), drawn()
        scale = max(par.full_load_nm) / 450
        assert par.torque_offset_nm == pytest.approx(scale * reference.torque_offset_nm)
        wet = design in ("student6", "sports8")
        assert par.clutch_drag_nm == pytest.approx(wet * scale * reference.clutch_drag_nm)


@pytest.mark.parametrize("name", FLAWS)
def test_a_flaw_can_be_set_by_itself(name):
    typical, ideal = drawn(), drawn(realism="ideal")
    without, alone = drawn(**{name: 0}), drawn(realism="ideal", **{name: 0.03125})
    assert [n for n in FLAWS if getattr(without, n) != getattr(typical, n)] == [name]
    assert [n for n in FLAWS if getattr(alone, n) != getattr(ideal, n)] == [name]
    assert (getattr(without, name), getattr(alone, name)) == (0, 0.03125)


def test_the_oils_temperature_sets_the_lags_unless_they_are_given():
    assert drawn(oil_temperature_c=-30).actuator_lag_factor == pytest.approx(6, rel=0.005)
    assert drawn(oil_temperature_c=-40).actuator_lag_factor == 10
    assert drawn(oil_temperature_c=-30, actuator_lag_factor=3).actuator_lag_factor == 3
    assert drawn(cold_oil=True).actuator_lag_factor == 2


@pytest.mark.parametrize(
    ("realism", "real_bus", "ticks"),
    [("ideal", False, 0), ("typical", False, 1), ("harsh", False, 2), ("harsh", True, 0)],
)
def test_frames_are_late_each_way_unless_the_bus_is_real(realism, real_bus, ticks):
    node = Scripted("ev2", lambda node, time_s: node.ask(100) if time_s >= 0.05 else None)
    node.real_bus = real_bus
    text = "duration_s = 0.15\ndrive = [{at_s = 0.05, pedal_pct = 40}]"
    _, signals = run_against(node, text, "ev2", realism=realism)
    assert np.argmax(heard(node, "Pedal") > 0) == 5 + ticks
    # An answer acts in the next tick, and shows in the sample at that tick's end.
    assert np.argmax(signals["input_torque_nm"] > 0) == 7 + ticks


def heard(node, name):
    """One signal in each tick, and 0 where its frame didn't come."""
    (message,) = (m for m in database().messages if name in m.signal_tree)
    frames = (dict(tick).get(message.frame_id) for tick in node.heard)
    return np.array([message.decode(data)[name] if data else 0 for data in frames])


def test_each_sensor_has_its_own_noise_of_the_stated_rms():
    def script(node, _):
        node.press(0.5, 0.5)

    node = Scripted("dct7", script)
    text = """
        duration_s = 6
        start = {speed_kmh = 50, lever = "N"}
        [plant]
        realism = "ideal"
        engine_noise_rpm = 6
        shaft_noise_rpm = 3
        pressure_noise_bar = 0.04
        accel_noise_m_s2 = 0.06
    """
    _, signals = run_against(node, text)
    shares = [
        (heard(node, name) - signals[truth])[10:] / rms
        for name, truth, rms in [
            ("EngineSpeed", "input_speed_rpm", 6),
            ("Shaft1Speed", "shaft1_speed_rpm", 3),
            ("Shaft2Speed", "shaft2_speed_rpm", 3),
            ("OutputSpeed", "output_speed_rpm", 3),
            ("Clutch1Pressure", "clutch1_pressure_bar", 0.04),
            ("Clutch2Pressure", "clutch2_pressure_bar", 0.04),
            ("Acceleration", "accel_m_s2", 0.06),
        ]
    ]
    # Each of these figures scatters by 0.04 or less over 591 samples.
    assert np.mean(shares, axis=1) == pytest.approx(0, abs=0.15)
    assert np.std(shares, axis=1) == pytest.approx(1, abs=0.1)
    now_and_before = [share[1:] for share in shares] + [share[:-1] for share in shares]
    assert np.corrcoef(now_and_before) == pytest.approx(np.eye(14), abs=0.15)


def test_a_bench_takes_the_realism_and_its_summary_gives_the_flaws():
    with shiftbench.Bench(car("dct7")) as bench:
        bench.start(seed=3, plant={"realism": "harsh", "backlash_deg": 0.7})
        plant = bench.result().summary()["plant"]
    par = drawn(seed=3, realism="harsh", backlash_deg=0.7)
    assert plant["realism"] == "harsh"
    assert plant["flaws"] == pytest.approx({name: getattr(par, name) for name in FLAWS}, rel=1e-5)
    assert plant["flaws"]["backlash_deg"] == 0.7


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
@pytest.mark.parametrize("realism", ["typical", "harsh"])
def test_the_energy_balance_closes_with_every_flaw(design, realism):
    """The check's own bound is 0.5 %, in which the heat of one flaw could hide."""
    settings = {"duration_s": 120, "plant.realism": realism, "seed": 4}
    signals = shiftbench.simulate(car(design), "us06", settings=settings).signals
    assert np.abs(signals["energy_error_kj"]).max() < 2e-4 * signals["throughput_kj"][-1]

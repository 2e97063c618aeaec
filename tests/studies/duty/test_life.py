"""A duty against the constant-load rating, closed forms, and the plant's own sums."""

import json
from math import log, pi

import numpy as np
import pytest

from shiftbench.cli import main
from shiftbench.design.load import load_design
from shiftbench.design.ratings import rate
from shiftbench.hil.runs import simulate
from shiftbench.studies.duty.life import with_duty
from shiftbench.studies.duty.sources import Duty, gather
from shiftbench.studies.duty.spectrum import Gatherer, Spectrum
from tests.design.variants import changed
from tests.hil.support import car, needs_compiler

COMPUTED_LIFE = {
    f"{train}.{what}_life_factor": None
    for train in ("toothing", "final_drive")
    for what in ("root", "flank")
}
RAMP = 'format = 1\nduration_s = 12\n[start]\nlever = "D"\n[[drive]]\nat_s = 0.5\npedal_pct = 50\n'


def steady(design, *levels):
    """Rate hours at torques, in first gear at 5,600 rpm, through the signals that a run has."""
    total = Spectrum()
    for hours, torque_nm in levels:
        gatherer, output_rpm = Gatherer(design, "bench"), 5600 * 13 / 33
        row = {"gear": 1, "input_speed_rpm": 5600, "output_speed_rpm": output_rpm}
        row |= {"input_torque_nm": torque_nm, "speed_kmh": 80, "fork1_position_mm": -8}
        gatherer.take({name: np.full(100, float(value)) for name, value in row.items()})
        total.add(gatherer.spectrum, hours * 3600)
    return with_duty(rate(design), design, Duty(total, [], []))


@pytest.mark.parametrize("hours", [0.1, 5, 2000])
def test_a_constant_load_reproduces_the_constant_load_rating(hours):
    design = changed(
        "ev2", COMPUTED_LIFE | {"rating.life_h": hours, "gears.1.dynamic_factor": None}
    )
    value = steady(design, (hours, 360)).value
    for train in ("gear 1", "final drive"):
        wheels = [f"{train} {wheel}" for wheel in ("input", "output")]
        for part in wheels:
            assert value(part, "root safety on duty") == pytest.approx(
                value(part, "root safety"), 1e-3
            )
        weaker = min(value(part, "flank safety on duty") for part in wheels)
        assert weaker == pytest.approx(value(train, "flank safety"), rel=1e-3)
    life_km = 80 * value("bearing NU 2206", "life")
    assert value("bearing NU 2206", "life on duty") == pytest.approx(life_km, rel=1e-3)


def test_two_levels_add_up_as_miner_says_and_coast_flanks_count_apart():
    design = changed("ev2", COMPUTED_LIFE)
    value = steady(design, (0.1, 250), (2, 160), (0.1, -250)).value
    # With given load factors, the stress goes with the root of the torque.
    endurance_mpa = value("gear 1", "flank stress") * value("gear 1", "flank safety")
    exponent = log(5e7 / 1e5) / log(1.6 * 1330 / endurance_mpa)

    def damage(hours, torque_nm):
        stress_mpa = value("gear 1", "flank stress") * (torque_nm / 360) ** 0.5
        return hours * 60 * 5600 / 5e7 * (stress_mpa / endurance_mpa) ** exponent

    expected = damage(0.1, 250) + damage(2, 160)
    assert value("gear 1 input", "flank damage") == pytest.approx(expected, rel=1e-6)
    assert value("gear 1 input", "coast flank damage") == pytest.approx(damage(0.1, 250), rel=1e-6)
    assert value("gear 1 input", "flank life") == pytest.approx(2.2 * 80 / expected, rel=1e-6)


def test_a_bearing_under_two_levels_lasts_as_under_their_mean_power():
    design = load_design("ev2")
    ratings = steady(design, (1, 360), (3, 180))
    hours = ratings.value("bearing NU 2206", "life") * 4 / (1 + 3 * 0.5 ** (10 / 3))
    assert ratings.value("bearing NU 2206", "life on duty") == pytest.approx(80 * hours, rel=1e-6)
    assert ratings.first_to_fail.startswith("the flanks of gear 1 input, after")


def test_a_cone_does_the_work_of_the_shafts_change_of_speed():
    gatherer, ticks = Gatherer(load_design("dct7"), "bench"), 30
    piece = {name: np.zeros(ticks) for name in gatherer.signals}
    geared_rpm = 1000 * 40 / 27
    piece["output_speed_rpm"] += 1000
    piece["shaft1_speed_rpm"] = np.interp(
        np.arange(ticks), [5, 15], [geared_rpm + 1500, geared_rpm]
    )
    piece["fork1_position_mm"][5:] = 2.8
    piece["odd_gear"][20:] = 3
    for part in (slice(0, 9), slice(9, None)):
        gatherer.take({name: values[part] for name, values in piece.items()})
    totals = gatherer.spectrum.totals
    assert totals["cone", 3] == pytest.approx(0.006 * (1500 * pi / 30) ** 2 / 2)
    assert (totals["engagements", 3], totals["cone", 1]) == (1, 0)


@pytest.fixture
def ramp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ramp.toml").write_text(RAMP)
    return "ramp.toml"


@needs_compiler
def test_the_clutches_work_is_their_heat_in_the_plant(ramp):
    result = simulate(car("dct7"), ramp)
    totals = gather(car("dct7"), [ramp], result.distance_km).spectrum.totals
    heat_j = 1000 * result.signals["clutch_heat_kj"][-1]
    assert totals["clutch", 0] + totals["clutch", 1] == pytest.approx(heat_j, rel=0.03)


@needs_compiler
def test_a_run_folder_serves_as_a_duty_and_a_sportier_map_costs_life(ramp, tmp_path, capsys):
    def life_km(*words):
        capsys.readouterr()
        assert main(["design", "ev2", "--json", "--duty", *words]) == 0
        results = json.loads(capsys.readouterr().out)["results"]
        return next(r["value"] for r in results if r["quantity"] == "flank life")

    assert main(["run", "ev2", ramp, "-o", "kept"]) == 0
    early = [f"--set=calibration.upshift_normal_kmh.{place}=45" for place in (4, 5)]
    driven_km = life_km(ramp, "-o", "report")
    assert life_km("kept:3", f"{ramp}:1") == pytest.approx(driven_km, rel=0.01)
    assert life_km(ramp, "--set", "start.program=sport") < 0.6 * life_km(ramp, *early)
    assert "Torque in each gear" in (tmp_path / "report" / "report.html").read_text(
        encoding="utf-8"
    )

    assert main(["design", "saloon2", "--duty", "kept"]) == 2
    assert "kept: not a run of this design: its gear 1 has another" in capsys.readouterr().err
    signals = tmp_path / "kept" / "signals.csv"
    signals.write_text("\n".join(signals.read_text().splitlines()[::2]))
    assert main(["design", "ev2", "--duty", "kept"]) == 2
    assert "not a number every 0.01 s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ev2 --duty us06:70 udds", "give every drive its share"),
        ("ev2 --duty us06:-1", "a share is a number above zero"),
        ("ev2 --duty us06 --distance-km 0", "--distance-km must be above 0"),
        ("ev2 --distance-km 1000", "add --duty"),
        ("ev2 --duty .", "has no signals.csv"),
        ("reducer --duty us06", "not a car"),
    ],
)
def test_a_duty_that_makes_no_sense_is_refused(words, message, ramp, capsys):
    assert main(["design", *words.split()]) == 2
    assert message in capsys.readouterr().err

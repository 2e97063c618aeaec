"""Our FMUs in plain FMPy."""

import io
import math
import re
import zipfile
from pathlib import Path

import pytest

from shiftbench.cli import main
from shiftbench.controller.calibration import Calibration
from shiftbench.firmware_gen.compiler import STRICT_FLAGS, find_compiler
from shiftbench.firmware_gen.fmu.description import Identity, model_description
from shiftbench.firmware_gen.fmu.parts import controller_part, plant_part
from shiftbench.firmware_gen.fmu.ports import BaseUnit, base_unit
from shiftbench.hil.car import load_car
from shiftbench.portable.items import declared_items
from tests.firmware_gen.fmu.support import built, needs_fmpy

pytestmark = needs_fmpy
fmpy = pytest.importorskip("fmpy")
ROOT = Path(__file__).parents[3]


class Unit:
    """An instance, by the names of its variables."""

    def __init__(self, folder, **starts):
        described = fmpy.read_model_description(folder, validate=False)
        self.variables = {each.name: each for each in described.modelVariables}
        self.fmu = fmpy.instantiate_fmu(str(folder), described)
        for name, value in starts.items():
            self[name] = value
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.variables[name]
        getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def run(self, seconds, step_s=0.01):
        for _ in range(round(seconds / step_s)):
            self.fmu.doStep(self["time"], step_s)
        return self


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    parts = ("plant", "controller")
    return {part: fmpy.extract(built(part), tmp_path_factory.mktemp(part)) for part in parts}


def test_fmpy_finds_no_problem_in_either_part_and_version():
    from fmpy.validation import validate_fmu

    assert validate_fmu(built("plant")) == []
    # The grammar of names takes FMPy seconds for a whole calibration, and is the same in all.
    fmpy.read_model_description(built("controller"), validate_model_structure=True)
    car = load_car("ev2")
    others = {2: plant_part(car.parameters), 3: controller_part(car.calibration, car.learned)}
    for version, part in others.items():
        text = model_description(Identity(version, "ev2", "{0}", "", version == 2), part.variables)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("modelDescription.xml", text)
        fmpy.read_model_description(packed, validate_model_structure=True)


def test_the_manuals_script_couples_the_two_for_a_launch_and_upshifts(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "fmu.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```py\n(.*?)```", page, re.DOTALL)
    assert "shiftbench" not in script
    monkeypatch.chdir(Path(built("plant")).parent)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    built("controller")
    seen = []
    exec(script, {"print": lambda *values: seen.append(values)})
    gears = [gear for _, gear, _ in seen]
    assert gears == list(range(1, len(gears) + 1))
    assert len(gears) >= 3
    assert seen[-1][2] > seen[0][2] + 20


def test_a_coasting_plant_follows_the_closed_form(folders):
    starts = {"start.speed_kmh": 100, "driver.lever": 2, "plant.rolling_coefficient": 0}
    plant = Unit(folders["plant"], **starts, **{"plant.shaft_drag_nm_s_rad": 0}).run(5)
    drag = plant["plant.air_density_kg_m3"] * plant["plant.drag_area_m2"] / 2
    lost_kmh = 100 - 100 / (1 + drag / plant["plant.mass_kg"] * 100 / 3.6 * 5)
    # The wheels' inertia is 2 % of the mass.
    assert 100 - plant["car.speed_kmh"] == pytest.approx(lost_kmh, rel=0.05)
    assert plant["VehicleSpeed"] == pytest.approx(plant["car.speed_kmh"], abs=2)


def test_each_sensor_and_each_seed_has_its_own_noise(folders):
    def noise(seed):
        plant = Unit(folders["plant"], **{"start.seed": seed})
        steps = [(plant.run(0.01)["Shaft1Speed"], plant["Shaft2Speed"]) for _ in range(50)]
        return list(zip(*steps, strict=True))

    assert len({*noise(1), *noise(2)}) == 4


def test_instances_are_independent_and_any_step_gives_the_same_state(folders):
    coarse, fine, other = (Unit(folders["plant"], **{"start.speed_kmh": v}) for v in (50, 50, 20))
    for _ in range(2):
        coarse.run(0.1, 0.05), other.run(0.1), fine.run(0.1, 0.001)
    assert coarse["car.distance_m"] == fine["car.distance_m"] == pytest.approx(2.78, abs=0.02)
    assert other["car.distance_m"] == pytest.approx(1.11, abs=0.02)


@pytest.mark.parametrize(
    ("part", "shown"), [("plant", "EngineSpeed"), ("controller", "Fork1Force")]
)
def test_a_state_is_restored_also_from_bytes_in_another_instance(folders, part, shown):
    def trace(unit):
        names = (shown, "time", "PowerUnitCounter" if part == "plant" else "TcuStatusCounter")
        return [[unit.run(0.01)[name] for name in names] for _ in range(30)]

    first, second = Unit(folders[part]).run(0.05), Unit(folders[part])
    first["driver.pedal_pct" if part == "plant" else "Lever"] = 3
    state = first.fmu.getFMUState()
    packed = first.fmu.serializeFMUState(state)
    expected = trace(first)
    assert trace(first) != expected
    first.fmu.setFMUState(state)
    second.fmu.setFMUState(second.fmu.deserializeFMUState(packed))
    assert trace(first) == trace(second) == expected
    with pytest.raises(Exception, match="erializeFMU"):
        second.fmu.deserializeFMUState(b"x" + packed[1:])


def test_values_that_cannot_work_are_refused_by_name(folders, capsys):
    refusals = [
        ("plant", "plant.mass_kg", 1.0, "plant.mass_kg: 1 is not within 100 to 20000"),
        ("plant", "driver.pedal_pct", math.nan, "driver.pedal_pct: nan is not within"),
        ("plant", "start.gear", 9, "start.gear is not a gear of this gearbox"),
        ("controller", "calibration.gear_count", 3, "calibration.gear_count: can't be set"),
        ("controller", "calibration.downshift_normal_kmh[1]", 200.0, "shift lines that cross"),
    ]
    for part, name, value, words in refusals:
        with pytest.raises(Exception, match="failed with status 3"):
            Unit(folders[part], **{name: value})
        assert words in capsys.readouterr().out


def test_every_calibration_item_is_there_with_its_value_and_unit(folders):
    unit, calibration = Unit(folders["controller"]), load_car("dct7").calibration
    for name, item in declared_items(Calibration).items():
        single = item.kind == "value"
        last = f"calibration.{name}" + ("" if single else f"[{item.size}]")
        assert unit[last] == (
            getattr(calibration, name) if single else getattr(calibration, name)[-1]
        )
        assert item.integer or (unit.variables[last].unit or "-") == item.unit


def test_the_released_variables_are_still_there(folders):
    for line in (ROOT / "tests/released/0.2.0/fmu-variables.txt").read_text().splitlines():
        part, causality, *names = line.split()
        described = fmpy.read_model_description(folders[part], validate=False).modelVariables
        assert set(names) <= {v.name for v in described if v.causality == causality}


def test_the_sources_compile_strictly(folders):
    headers = Path(fmpy.__path__[0], "c-code")
    for folder in folders.values():
        find_compiler().run(
            [*STRICT_FLAGS, "-fsyntax-only", f"-I{headers}", "all.c"], folder / "sources"
        )


def test_units_are_worked_out_in_si():
    assert base_unit("Nm s/rad") == BaseUnit(kg=1, m=2, s=-1, rad=-1)
    assert base_unit("km/h") == BaseUnit(m=1, s=-1, factor=pytest.approx(1 / 3.6))
    assert base_unit("rpm").factor == pytest.approx(2 * math.pi / 60)
    assert base_unit("furlong/s") is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--part", "plant", "-o", "car.toml"], "ends in .fmu"),
        (["--part", "plant", "--set", "calibration.mass_kg=900"], "takes only plant.NAME"),
    ],
)
def test_bad_flags_are_explained(flags, words, capsys):
    assert main(["fmu", "ev2", *flags]) == 2
    assert words in capsys.readouterr().err

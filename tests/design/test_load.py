import re

import pytest

from shiftbench.design.layout import layout
from shiftbench.design.limits import selection_windows_kmh, torque_limits_nm
from shiftbench.design.load import load_design, presets
from shiftbench.design.ratings import rate
from shiftbench.design.schema import Design
from shiftbench.errors import InputError

SIX_SPEED = """
[gears]
1.teeth = [13, 45]
2.teeth = [19, 39]
3.teeth = [24, 34]
4.teeth = [28, 30]
5.teeth = [31, 27]
6.teeth = [34, 24]
r.teeth = [12, 20, 40]
[final_drive]
teeth = [15, 58]
[vehicle]
mass_kg = 1300
wheel_radius_m = 0.31
drag_area_m2 = 0.7
[engine]
max_rpm = 6500
map_file = "engine.csv"
"""
ENGINE = "speed_rpm,torque_nm,drag_nm\n1000,150,12.5\n4000,250,25\n6500,200,40\n"


def written(folder, text, engine=ENGINE, encoding="utf-8"):
    (folder / "engine.csv").write_text(engine, encoding=encoding)
    (folder / "mine.toml").write_text(text, encoding=encoding)
    return folder / "mine.toml"


@pytest.mark.parametrize("name", presets())
def test_a_preset_loads_and_survives_being_stored(name):
    design = load_design(name)
    assert design.name == name
    assert Design.model_validate_json(design.model_dump_json()) == design


def test_teeth_alone_make_a_gearbox(tmp_path):
    design = load_design(written(tmp_path, SIX_SPEED))
    assert design.name == "mine"
    assert [gear.shaft for gear in layout(design).gears.values()] == [0, 1, 0, 1, 0, 1, 1]
    assert torque_limits_nm(design) == {}
    assert len(selection_windows_kmh(design)) == 7
    assert rate(design).findings == ()


def test_an_engine_map_may_come_from_a_spreadsheet(tmp_path):
    saved = "Dyno run\n\nSpeed (rpm);Torque (Nm);Drag (Nm)\n"
    saved += "1000;150;-12,5\n4000;250;-25\n6500;200;-40\n"
    engine = load_design(written(tmp_path, SIX_SPEED, saved, "utf-16")).engine
    assert engine.speed_rpm == (1000, 4000, 6500)
    assert (engine.torque_nm, engine.drag_nm) == ((150, 250, 200), (12.5, 25, 40))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("engine.csv", "motor.csv", "line 18: engine.map_file: 'motor.csv' is no file"),
        ("max_rpm", "torque_nm = [1, 2, 3]\nmax_rpm", "engine.torque_nm: map_file gives this too"),
        ("4000,250", "900,250", "engine.csv, line 3: speed_rpm must rise"),
        ("mass_kg", "mas_kg", "line 13: vehicle.mas_kg: unknown key.*mass_kg"),
        ("[13, 45]", "[13.5, 45]", r"line 3: gears.1.teeth\[1\]: .*integer"),
        ("[gears]", "[toothing]\nmodule_mm = nan\n[gears]", "line 3: toothing.module_mm"),
        ("[gears]", "format = 3\n[gears]", "format 3 is newer"),
        ("[24, 34]", "[18, 40]", "mine.toml, line 5: gears.3.teeth"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_design(written(tmp_path, SIX_SPEED.replace(old, new), ENGINE.replace(old, new)))


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(InputError, match=r"coupe7, dct7, ev2, .*valvetrain"):
        load_design("dct8")


def test_the_manual_describes_every_key():
    manual = (presets()["dct7"].parents[3] / "docs" / "design-file.md").read_text(encoding="utf-8")
    schema = Design.model_json_schema()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model["properties"]}
    assert keys - set(re.findall(r"`\[?(\w+)", manual)) == set()

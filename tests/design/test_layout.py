import pytest

from shiftbench.design.layout import layout
from shiftbench.design.load import load_design
from shiftbench.design.ratings import rate
from shiftbench.errors import InputError
from tests.design.variants import changed


def test_dct7_is_laid_out_as_published():
    box = layout(load_design("dct7"))
    ratios = [3.1875, 2.1905, 1.4815, 1.0938, 0.7632, 0.5581, 0.4565, -2.0625]
    assert list(box.gears) == [1, 2, 3, 4, 5, 6, 7, -1]
    assert [gear.ratio for gear in box.gears.values()] == pytest.approx(ratios, abs=1e-4)
    assert [gear.shaft for gear in box.gears.values()] == [0, 1, 0, 1, 0, 1, 0, 1]
    forks = [box.forks[gear.fork].name for gear in box.gears.values()]
    assert forks == ["1-3", "2-R", "1-3", "4-6", "5-7", "4-6", "5-7", "2-R"]
    assert [fork.on_output_shaft for fork in box.forks] == [True, True, False, False]
    assert len({(gear.fork, gear.side) for gear in box.gears.values()}) == 8
    assert box.forks[0].cone_nm_per_n == pytest.approx(0.1 * 0.040 / 0.113203, rel=1e-5)


def test_a_layshaft_multiplies_ratios_and_reverses_the_output():
    box = layout(changed("dct7", {"gears.R.teeth": [16, [32, 18], 27]}))
    assert box.gears[-1].ratio == pytest.approx(-3)


def test_seventh_gear_may_be_deleted():
    design = changed("dct7", {"gears.7": None})
    assert list(layout(design).gears) == [1, 2, 3, 4, 5, 6, -1]
    assert rate(design).value("gearbox", "spread") == pytest.approx(51 / 16 * 43 / 24)


def test_an_electric_car_may_have_one_gear():
    box = layout(changed("ev2", {"gears.2": None}))
    assert (box.kind, list(box.gears), len(box.forks)) == ("ev", [1], 1)


def test_a_reducer_is_no_car():
    with pytest.raises(InputError, match=r"\[final_drive\], \[vehicle\], \[engine\] or \[motor\]"):
        layout(load_design("reducer"))


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("dct7", {"gears.4": None}, "gears.4 is missing"),
        ("hatch6", {"gears.5.final_ratio": None}, "gears.5.ratio .* its final_ratio"),
        ("hatch6", {"final_drive": None}, "gears.1.final_ratio: missing"),
        ("hatch6", {"gears.2.ratio": -1.79}, "only that of R may be negative"),
        ("hatch6", {"gears.2.ratio": None}, "give teeth, or a ratio"),
        ("hatch6", {"gears.2.teeth": [20, 40]}, "the teeth give the ratio 2.000, not 1.79"),
        ("dct7", {"gears.10": {"teeth": [50, 17]}}, "gears.10: a gear is named 1 to 9"),
        ("dct7", {"gears.3.teeth": [20, 47]}, "gears.3.teeth gives the ratio 2.350"),
        ("dct7", {"gears.R.teeth": [16, 33]}, "gears.R.teeth drives the output forwards"),
        ("dct7", {"gears.2.clutch": 1}, "gears.2.clutch: gears 1 and 2"),
        ("dct7", {"gears.5.synchroniser": "1-3"}, "gears.5.synchroniser: '1-3' already serves"),
        ("dct7", {"gears.2.synchroniser": "1-3"}, "needs both engaged at once"),
        ("dct7", {"gears.2.synchroniser": "2-r"}, "gears.2.synchroniser: '2-r' is not one of"),
        (
            "dct7",
            {"synchronisers": None, "gears.3.synchroniser": "3", "gears.6.synchroniser": "6"},
            "at most 5 synchronisers",
        ),
        ("dct7", {"gears.1.width_mm": [40, 30, 30]}, "width_mm needs one value"),
        ("dct7", {"gears.1.teeth": [[16, 20], 51]}, "write a pair"),
        ("truck4", {"gears.5.ratio": 0.8}, "4 gears at most"),
        ("ev2", {"gears.R": {"teeth": [13, 17, 33]}}, "gears.R: a motor reverses"),
        ("ev2", {"gears.1.clutch": 1}, "gears.1.clutch"),
        ("reducer", {"keys.wheel.shaft": "outptu"}, "keys.wheel.shaft: .*'output'"),
        ("reducer", {"bearings.6305.supports": ["input.C"]}, "bearings.6305.supports"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(preset, changes, message):
    with pytest.raises(ValueError, match=message):
        changed(preset, changes)

import pytest

from shiftbench.design.derive import plant_parameters
from shiftbench.design.load import load_design, parse_design, presets
from shiftbench.studies.fit.edits import design_text


@pytest.mark.parametrize("name", presets())
def test_a_design_is_read_back_as_it_was(name):
    design = load_design(name)
    assert parse_design(design_text(design, {})).model_dump() == design.model_dump()


def test_odd_text_and_a_converted_road_load_survive():
    changes = {
        ("description",): 'a "b"\n\\ ž \x7f',
        ("vehicle", "drag_area_m2"): None,
        ("vehicle", "coast_down_n"): [150, 0.5, 0.03],
    }
    design = parse_design(design_text(load_design("hatch6"), changes))
    again = parse_design(design_text(design, {}))
    assert again.description == changes["description",]
    assert plant_parameters(again) == plant_parameters(design)

import tomllib
from typing import Literal

import pytest
from pydantic import BaseModel, ConfigDict, Field

from shiftbench.errors import InputError
from shiftbench.files.toml import load_toml, parse_toml


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Gear(Strict):
    teeth: tuple[int, int]
    hand: Literal["left", "right"] = "left"


class Box(Strict):
    mass_kg: float = Field(gt=0)
    note: str = ""
    gears: list[Gear] = Field(default_factory=list)
    spare: Gear | None = None
    labels: dict[str, str] = Field(default_factory=dict)


GOOD = '''mass_kg = 80
note = """
[[gears]]
teeth = "inside a string"
"""
[[gears]]
teeth = [
    11,
    41,
]
[[gears]]
teeth = [17, 37]
'''


def check(text):
    return parse_toml(text, "box.toml").validate(Box)


def test_keys_and_choices_may_be_in_any_case_but_free_names_keep_theirs(tmp_path):
    path = tmp_path / "box.toml"
    text = 'Format = 1\nMASS_KG = 80\n[Spare]\nTeeth = [1, 2]\nhand = "RIGHT"\n[labels]\nAb = "Cd"'
    path.write_bytes(text.encode("utf-16"))
    expected = Box(mass_kg=80, spare=Gear(teeth=(1, 2), hand="right"), labels={"Ab": "Cd"})
    assert load_toml(path, Box) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nmas_kg = 1", "box.toml, line 2: mas_kg: unknown key; did you mean 'mass_kg'?"),
        ("mass_kg = -1", "box.toml, line 1: mass_kg: should be greater than 0, not -1"),
        ("mass_kg = nan", "box.toml, line 1: mass_kg: should be a finite number, not nan"),
        ("mass_kg = true", "box.toml, line 1: mass_kg: should be a number, not true or false"),
        ("", "box.toml: mass_kg: missing; add it"),
        (
            GOOD + "hnd = 'left'",
            "box.toml, line 13: gears[2].hnd: unknown key; did you mean 'hand'?",
        ),
        (GOOD + "[spare]\nhand = 'left'", "box.toml, line 13: spare.teeth: missing; add it"),
        (
            "mass_kg = 1\ngears = [\n{teeth = [1, 2]},\n{teeth = [1, 2], hand = 'up'},\n]",
            "box.toml, line 4: gears[2].hand: should be 'left' or 'right', not 'up'",
        ),
        (
            "mass_kg = 1\nMass_kg = 2",
            "box.toml, line 1: mass_kg: given twice, in different letter case",
        ),
        (
            "mass_kg = 80,5",
            "box.toml, line 1: not valid TOML: mass_kg = 80,5: "
            "write numbers with a decimal point and no commas",
        ),
        (
            "note = steel\n",
            "box.toml, line 1: not valid TOML: note = steel: put text in quotes",
        ),
        (
            "format = 2\nnew_key = 1",
            "box.toml, line 1: format 2 is newer than this shiftbench reads (up to 1); "
            "upgrade shiftbench",
        ),
    ],
)
def test_an_error_names_the_line_the_key_and_the_mend(text, message):
    with pytest.raises(InputError) as raised:
        check(text)
    assert str(raised.value) == message


def test_adjusted_data_is_checked_with_the_lines_of_the_file():
    document = parse_toml(GOOD, "box.toml")
    assert document.validate(Box, document.data | {"mass_kg": 5}).mass_kg == 5
    error = document.error(("gears", 1, "teeth"), "they don't mesh")
    assert str(error) == "box.toml, line 12: gears[2].teeth: they don't mesh"


def test_text_copied_from_a_web_page_is_read():
    assert check("mass_kg\xa0=\xa080").mass_kg == 80


def test_a_long_array_is_not_parsed_again_for_each_of_its_lines(monkeypatch):
    rows = "{teeth = [1, 2]},  # ]\n" * 300
    text = f"note = '[' # \"\ngears = [\n{rows}]\nmass_kg = -1"
    document, parsed, loads = parse_toml(text, "box.toml"), [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda part: parsed.append(part) or loads(part))
    with pytest.raises(InputError, match="line 304: mass_kg"):
        document.validate(Box)
    assert sum(map(len, parsed)) < 2 * len(text)

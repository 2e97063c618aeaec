import tomllib
from math import gcd

import pytest

from shiftbench.cli import main
from shiftbench.design.layout import layout
from shiftbench.design.load import load_design, parse_design
from shiftbench.design.ratings import rate
from tests.design.variants import changed

HOUSING = ["--centre-distance-mm", "107", "--torque-nm", "450", "--speed-rpm", "7000"]


def test_it_finds_teeth_for_dct7_that_raise_no_finding(capsys):
    wanted = {number: gear.ratio for number, gear in layout(load_design("dct7")).gears.items()}
    assert main(["teeth", *map(str, wanted.values()), *HOUSING]) == 0
    printed = capsys.readouterr().out
    assert rate(parse_design(printed)).findings == ()

    # They also pass in the car, along its torque curve.
    keys = tomllib.loads(printed)
    bare = dict.fromkeys(("rating", "shafts", "bearings", "synchronisers"))
    design = changed("dct7", bare | {"toothing": keys["toothing"], "gears": keys["gears"]})
    assert rate(design).findings == ()
    found = {number: gear.ratio for number, gear in layout(design).gears.items()}
    assert found == pytest.approx(wanted, rel=0.02)
    assert {gcd(*gear.wheels[:2]) for gear in design.gears.values()} == {1}


def test_a_gear_with_no_choice_says_why_and_the_rest_is_still_printed(capsys):
    assert main(["teeth", "6", "1.5", *HOUSING, "--count", "1"]) == 1
    printed = capsys.readouterr()
    assert "gear 1:" in printed.err
    assert "too weak" in printed.err
    assert [bool(gear.teeth) for gear in parse_design(printed.out).gears.values()] == [False, True]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("1.5 3", "give falling ratios"),
        ("0", "0.1 to 10, not 0"),
        ("nan", "0.1 to 10, not nan"),
        ("-2", "forward ratios"),
        ("2 --helix-deg 70", "--helix-deg should be less than or equal to 45"),
        ("2 --torque-nm -5", "--torque-nm should be greater"),
        ("2 --count 0", "--count must be above 0"),
    ],
)
def test_bad_input_is_named(words, message, capsys):
    assert main(["teeth", *HOUSING, *words.split()]) == 2
    assert message in capsys.readouterr().err

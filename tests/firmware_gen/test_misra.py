"""cppcheck's MISRA addon finds only the listed deviations, and the breaches that are planted."""

import re

from shiftbench.calibration.block import Block
from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.sources import library_sources
from tests.firmware_gen.c99.machine import Machine
from tests.firmware_gen.c99.test_operators import PLAIN, load
from tests.firmware_gen.misra import ADVISORY, as_one_unit, check, deviations, needs_cppcheck
from tests.hil.support import car

# Each line that ends in a rule's number breaks it.
PLANTED = """
int32_t planted(int32_t a, uint32_t b);
int32_t planted(int32_t a, uint32_t b)
{
    int32_t c = a << 1; /* 10.1 */
    if (a == b) { /* 10.4 */
        c++;
    }
    if (a) { /* 14.4 */
        c += 2;
    } else if (b > 1u) {
        c += 3;
    } /* 15.7 */
    return c;
}
"""


def beyond_the_deviations(folder, files):
    allowed = deviations()
    return [
        each for each in check(folder, as_one_unit(files), ["all.c"]) if each.rule not in allowed
    ]


def test_only_advisory_rules_are_deviated_from():
    assert {"12.1", "15.5"} <= deviations() <= ADVISORY


@needs_cppcheck
def test_the_library_breaks_no_other_rule_and_a_planted_breach_is_found(tmp_path):
    files = library_sources(Block(car("dct7").calibration, "dct7"))
    files["controller_step.c"] += PLANTED
    found = [(each.rule, each.code) for each in beyond_the_deviations(tmp_path, files)]
    planted = [(m[2], m[1]) for m in re.finditer(r"(\S.*/\* ([\d.]+) \*/)", PLANTED)]
    assert found == planted


@needs_cppcheck
def test_every_kind_of_statement_and_operation_comes_out_clean(tmp_path):
    # The generator can't help a condition that never holds, nor the `continue` that ends a `case`.
    operations = load(
        tmp_path, [each for each in PLAIN if len(re.findall(r"\b[xp]\b", each[1])) < 2]
    )
    files = translate([Machine, Machine.step, *operations]).files()
    found = beyond_the_deviations(tmp_path, files)
    assert [(each.rule, each.code) for each in found] == [("2.1", "break;")]

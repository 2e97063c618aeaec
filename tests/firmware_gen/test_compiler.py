import shutil

import pytest

from shiftbench.firmware_gen.compiler import find_compiler
from tests.firmware_gen.support import needs_compiler

pytestmark = needs_compiler


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_cc_may_hold_options(monkeypatch):
    monkeypatch.setenv("CC", '"gcc" -pipe')
    assert find_compiler().command == (shutil.which("gcc"), "-pipe")


@pytest.mark.parametrize("cc", ['gcc "', "no-such-compiler", "arm-none-eabi-gcc"])
def test_a_cc_that_cannot_build_for_this_machine_is_passed_over(monkeypatch, cc):
    monkeypatch.delenv("CC", raising=False)
    usual = find_compiler()
    monkeypatch.setenv("CC", cc)
    assert find_compiler() == usual

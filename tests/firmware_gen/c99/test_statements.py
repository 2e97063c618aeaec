"""A model with every kind of statement runs alike in both languages, and reads well in C."""

import ctypes

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.compiler import find_compiler
from shiftbench.firmware_gen.native import build
from tests.firmware_gen.c99.machine import Machine, Tuning
from tests.firmware_gen.support import compile_strictly, load_module, needs_compiler

STEM = "tests_firmware_gen_c99_machine"


@pytest.fixture(scope="module")
def library():
    return build([Machine.step])


@pytest.fixture(scope="module")
def files():
    return translate([Machine, Machine.step]).files()


@needs_compiler
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(inputs=st.lists(st.tuples(st.integers(-12, 12), st.floats(-9, 9)), min_size=5, max_size=20))
def test_every_field_has_the_same_bits_after_every_step(library, inputs):
    python, compiled = Machine(), library.mirror(Machine())
    for push, x in inputs:
        assert compiled.step(Tuning(), push, x) is python.step(Tuning(), push, x)
        assert repr(library.copy_out(compiled, Machine())) == repr(python)


@needs_compiler
def test_it_compiles_strictly_and_init_gives_pythons_first_values(tmp_path, files, library):
    trap = '#include "portable.h"\nvoid sb_trap(int32_t reason) { for (;;) { (void)reason; } }\n'
    compile_strictly(
        tmp_path, files | {"trap.c": trap}, "-fPIC", "-Wshadow", "-Wmissing-prototypes"
    )
    objects = [path.name for path in tmp_path.glob("*.o")]
    find_compiler().run(["-shared", *objects, "-o", "machine.so"], tmp_path)
    mirror = library.mirror(Machine())
    ctypes.memset(ctypes.byref(mirror), 0xFF, ctypes.sizeof(mirror))
    ctypes.CDLL(str(tmp_path / "machine.so")).Machine_init(ctypes.byref(mirror))
    assert repr(library.copy_out(mirror, Machine())) == repr(Machine())


def test_names_and_comments_are_kept(files):
    header, source = files[f"{STEM}.h"], files[f"{STEM}.c"]
    assert "/* Ticks that the door stays open. */\n#define HOLD_TICKS 3" in header
    assert "/* Either way. */\n#define DOOR_MOVING 1" in header
    assert "A * / in a comment must not end it. */\n    int32_t timer;" in header
    assert "/* Run everything once. */\nDoor Machine_step(Machine *self, const Tuning *" in header
    assert "/* A product of two float32 values must be taken in double precision. */" in source


def test_a_chart_is_a_switch(files):
    chart = files[f"{STEM}.c"].partition("bool Machine_chart_advance(")[2]
    assert "switch (self->state) {\n    case DOOR_SHUT: {\n        if (Machine_pushed(" in chart


def test_a_check_is_left_out_only_where_it_cannot_fail(files):
    source = files[f"{STEM}.c"]
    assert "self->text[i] = (uint8_t)((uint32_t)sb_add((int32_t)NAME[i], push) & 0xFFu);" in source
    assert "self->history[sb_index(self->count, 4)]" in source


@needs_compiler
def test_two_modules_may_use_one_name(tmp_path):
    text = """
        LIMIT = {}
        @dataclass(slots=True)
        class Part:
            double: int = 0
            def get(self) -> int:
                return self.double + LIMIT
    """
    first, second = (load_module(tmp_path, text.format(limit)).Part for limit in (1, 20))
    library = build([first.get, second.get])
    assert [library.mirror(part(300)).get() for part in (first, second)] == [301, 320]

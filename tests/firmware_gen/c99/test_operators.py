"""Seeded random expressions and operands: the compiled C must do what CPython does."""

import ast
import math
import random
import re
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shiftbench.firmware_gen.c99 import translate
from shiftbench.firmware_gen.native import TrapError, build
from shiftbench.portable.bits import float32_bits
from tests.firmware_gen.support import compile_strictly, load_module, needs_compiler

pytestmark = needs_compiler

LOW, HIGH = -(2**31), 2**31 - 1
INTS = [LOW, LOW + 1, -65536, -256, -7, -2, -1, 0, 1, 2, 3, 7, 8, 30, 31, 32, 33, 255, 46341, HIGH]
FLOATS = [0.0, -0.0, 0.1, 0.5, -0.5, 1.5, 2.5, -2.5, 0.49999999999999994, 5e-324, 1e308, -1e308]
FLOATS += [HIGH + 0.4, HIGH + 0.5, HIGH + 1.0, LOW - 0.5, LOW - 0.6, LOW - 1.0]
FLOATS += [math.inf, -math.inf, math.nan]

# In a pattern, I, F and B stand for an integer, a float and a flag.
PATTERNS = {
    "I": [f"I {symbol} I" for symbol in ("+", "-", "*", "//", "%", "<<", ">>", "&", "|", "^")]
    + ["-I", "~I", "abs(I)", "min(I, I)", "max(I, I, I)", "int(F)", "round(F)", "floor(F)"]
    + ["I if B else I", "I + B", "int(B)", "I & 0xFF", "(I & 7) - 3", "I % 5", "TABLE[I]"]
    + ["float32_bits(F)"],
    "F": [f"F {symbol} F" for symbol in "+-*/"]
    + ["I / I", "F * I", "I - F", "-F", "abs(F)", "sqrt(F)", "min(F, F)", "max(F, F)", "float(I)"]
    + ["F if B else F", "F * F + F"],
    "B": [f"{kind} {symbol} {kind}" for kind in "IF" for symbol in ("<", "<=", "==", "!=")]
    + ["I < F", "F < F <= F", "B and B", "B or B and B", "not B", "not I", "bool(F)", "B ^ B"]
    + ["I in (I, 3)", "B == B"],
}
TYPES = {"I": "int", "F": "float", "B": "bool"}


def fill(pattern, part):
    return "".join(
        f"({part(token)})" if token in PATTERNS else token
        for token in re.split(r"(\b[IFB]\b)", pattern)
    )


def expression(rng, kind, depth):
    if depth > 0 and rng.random() < 0.85:
        return fill(rng.choice(PATTERNS[kind]), lambda inner: expression(rng, inner, depth - 1))
    constants = {"I": INTS, "F": FLOATS[:-3], "B": []}[kind]
    if constants and rng.random() < 0.25:
        return repr(rng.choice(constants))
    return rng.choice({"I": "ab", "F": "xy", "B": "pq"}[kind])


def single(pattern):
    """One operation on parameters that are all different, as far as they go round."""
    names = {"I": iter("aba"), "F": iter("xyx"), "B": iter("pqp")}
    return fill(pattern, lambda kind: next(names[kind]))


def cases():
    rng = random.Random(3)
    plain = [(kind, single(pattern)) for kind, patterns in PATTERNS.items() for pattern in patterns]
    nested = [(kind, expression(rng, kind, 3)) for kind in "IIFB" * 40]
    # An index that is certain to miss is refused, which another test covers.
    return plain, [(kind, text) for kind, text in nested if "TABLE" not in text]


PLAIN, NESTED = cases()
TABLE = (5, -300, 70000, 9)


def load(folder, chosen):
    head = "(a: int, b: int, x: float, y: float, p: bool, q: bool)"
    text = f"TABLE = {TABLE}\n" + "".join(
        f"def f{n}{head} -> {TYPES[kind]}:\n    return {body}\n"
        for n, (kind, body) in enumerate(chosen)
    )
    module = load_module(folder, text)
    return [getattr(module, f"f{n}") for n in range(len(chosen))]


class Guard(ast.NodeTransformer):
    """Makes CPython raise where any step of an expression leaves 32 bits."""

    def generic_visit(self, node):
        super().generic_visit(node)
        if isinstance(node, ast.UnaryOp) and isinstance(node.operand, ast.Constant):
            return node
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.LShift):
            # Any count from 64 up has the same fate, and a huge one would fill the memory.
            node.right = ast.Call(ast.Name("min", ast.Load()), [node.right, ast.Constant(64)], [])
        if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call):
            return ast.Call(ast.Name("narrow", ast.Load()), [node], [])
        return node


def narrow(value):
    if isinstance(value, int) and not LOW <= value <= HIGH:
        raise OverflowError
    return value


def reference(body):
    tree = Guard().visit(ast.parse(f"lambda a, b, x, y, p, q: {body}", mode="eval"))
    names = {"narrow": narrow, "sqrt": math.sqrt, "floor": math.floor, "TABLE": TABLE}
    names["float32_bits"] = float32_bits
    return eval(compile(ast.fix_missing_locations(tree), "<reference>", "eval"), names)


def outcome(function, arguments, errors):
    try:
        result = function(*arguments)
    except errors:
        return "stops"
    if isinstance(result, float):
        return "nan" if math.isnan(result) else struct.pack("d", result)
    return result


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    functions = load(tmp_path_factory.mktemp("operators"), PLAIN + NESTED)
    library = build(functions)
    bodies = [body for _, body in PLAIN + NESTED]
    return [(b, reference(b), library.function(f)) for b, f in zip(bodies, functions, strict=True)]


def compare(pairs, arguments):
    outcomes = []
    for body, python, compiled in pairs:
        expected = outcome(python, arguments, (ArithmeticError, ValueError, IndexError))
        assert outcome(compiled, arguments, TrapError) == expected, (body, arguments)
        outcomes.append(expected)
    return outcomes


def test_each_operation_agrees_on_every_pair_of_edge_values(pairs):
    outcomes = []
    for i, x in enumerate(FLOATS):
        for j, y in enumerate(FLOATS):
            arguments = (INTS[i % len(INTS)], INTS[j % len(INTS)], x, y, i % 2 == 0, j % 2 == 0)
            outcomes += compare(pairs[: len(PLAIN)], arguments)
    assert 0.02 < outcomes.count("stops") / len(outcomes) < 0.2


ints = st.integers(LOW, HIGH) | st.integers(-40, 40) | st.sampled_from(INTS)
floats = st.floats() | st.floats(-100, 100) | st.sampled_from(FLOATS)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(arguments=st.tuples(ints, ints, floats, floats, st.booleans(), st.booleans()))
def test_nested_expressions_agree(pairs, arguments):
    compare(pairs, arguments)


@pytest.mark.parametrize("flags", [(), ("-DSB_FLOAT32", "-Wdouble-promotion")])
def test_each_operation_compiles_without_a_warning(tmp_path, flags):
    compile_strictly(tmp_path, translate(load(tmp_path, PLAIN)).files(), *flags)

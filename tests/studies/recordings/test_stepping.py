import pytest

from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.studies.recordings.stepping import Stepper

INPUT, OUTPUT = 1, 2
COUNTER = own_mapping().protections["ClutchCommand"].counter


@pytest.mark.parametrize(
    ("count", "inputs_per_step"), [(1, [1, 3]), (3, [1, 1, 1, 1])], ids=["held-up", "frames-lost"]
)
def test_the_counter_tells_how_often_a_silent_controller_stepped(count, inputs_per_step):
    frames = [(tick / 100, "", INPUT, b"") for tick in range(4)]
    frames += [(0.005, "", OUTPUT, bytes(8)), (0.035, "", OUTPUT, bytes([0] * 6 + [count << 4, 0]))]
    steps = Stepper([INPUT], [OUTPUT], {OUTPUT: COUNTER}).steps(sorted(frames))
    assert [len(step.inputs) for step in steps] == inputs_per_step

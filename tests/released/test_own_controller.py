"""What 0.2.0 promises about a user's own controller."""

import inspect
from dataclasses import fields

import shiftbench
from shiftbench.hil.checks.check import Skipped
from shiftbench.hil.result import Result


def test_the_calls_take_a_controller_and_results_list_what_was_skipped():
    for call in (shiftbench.simulate, shiftbench.run, shiftbench.Bench):
        parameters = inspect.signature(call).parameters
        assert parameters["controller"].default is parameters["controller_mapping"].default is None
    assert "skipped" in {field.name for field in fields(Result)}
    assert {"name", "reason"} <= {field.name for field in fields(Skipped)}

"""P chosen at any moment of a start and a stop, on any hill, ends parked."""

import random

import pytest

from tests.controller.support import drive
from tests.hil.support import car, needs_compiler


@needs_compiler
@pytest.mark.parametrize("preset", ["dct7", "ev2"])
@pytest.mark.parametrize("trailer_share", [0.0, 0.5])
@pytest.mark.parametrize("grade_pct", [-30, -12, 0, 12, 30])
def test_it_ends_parked(preset, trailer_share, grade_pct):
    """The driver lets go of the brake, pulls away and lifts; whichever he is doing, P comes."""
    chance = random.Random(f"{preset} {trailer_share} {grade_pct}")
    steps = [{"at_s": 0.5, "brake_pct": 0}, {"at_s": 1.2, "pedal_pct": 50}]
    steps += [{"at_s": 2.5, "pedal_pct": 0}]
    for quarter in range(4):
        at_s = round(quarter + chance.random(), 2)
        result = drive(
            car(preset),
            45,
            start={"brake_pct": 60, "grade_pct": grade_pct, "lever": chance.choice("DDRN")},
            plant={"extra_mass_kg": trailer_share * car(preset).parameters.mass_kg},
            drive=sorted([*steps, {"at_s": at_s, "lever": "P"}], key=lambda step: step["at_s"]),
        )
        assert result.signals["park_engaged"][-100:].all(), at_s
        assert abs(result.signals["speed_kmh"][-100:]).max() < 0.1, at_s

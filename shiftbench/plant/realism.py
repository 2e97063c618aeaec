"""Gives a plant the flaws of a real car. Their sizes are our assumptions, not measurements."""

import math
import random
from typing import Literal

from shiftbench.plant.parameters import PlantParameters

Realism = Literal["ideal", "typical", "harsh"]

# Each flaw's figure on the typical and on the harsh plant.
_FIXED = {"bus_delay_s": (0.01, 0.02), "peak_slip": (0.1, 0.1)}
_UNSIGNED = {
    "engine_noise_rpm": (3.0, 6.0),
    "shaft_noise_rpm": (1.5, 3.0),
    "pressure_noise_bar": (0.02, 0.04),
    "accel_noise_m_s2": (0.03, 0.06),
    "valve_dead_time_s": (0.01, 0.02),
    "valve_hysteresis_bar": (0.1, 0.2),
    "clutch_drag_nm": (2.0, 8.0),
    "backlash_deg": (1.0, 2.5),
}
_SIGNED = {
    "torque_gain_error": (0.05, 0.1),
    "torque_offset_nm": (5.0, 10.0),
    "friction_slope": (0.05, 0.1),
    "radius_error": (0.015, 0.03),
}
FLAWS = (*_FIXED, *_UNSIGNED, *_SIGNED)
# Torques are for a car with this peak torque, and scale with it.
_REFERENCE_NM = 450.0
# Vogel's law, through twice the warm oil's effect at 0 °C and six times at -30 °C.
_WARM_C = 80.0
_VOGEL_B_K = 80.0
_VOGEL_C_K = 64.1


def draw_flaws(realism: Realism, seed: int, par: PlantParameters) -> dict[str, float]:
    """Draw each flaw between half and all of its figure, so that nothing can be tuned to one."""
    if realism == "ideal":
        return {}
    column = int(realism == "harsh")
    # Of its methods, only `random` is promised to give the same numbers in every Python.
    draw = random.Random(f"flaws {seed}").random
    flaws = {name: figures[column] for name, figures in _FIXED.items()}
    for name, figures in (_UNSIGNED | _SIGNED).items():
        flaws[name] = figures[column] * (0.5 + 0.5 * draw())
        if name in _SIGNED and draw() < 0.5:
            flaws[name] *= -1.0
    scale = max(*par.full_load_nm, par.motor_torque_nm) / _REFERENCE_NM
    flaws["torque_offset_nm"] *= scale
    flaws["clutch_drag_nm"] *= 0.0 if par.dry_clutches or par.electric else scale
    return flaws


def flaws_of(par: PlantParameters) -> dict[str, float]:
    """Give each flaw of a plant, to the six digits that its float32 is sure of."""
    return {name: float(f"{getattr(par, name):.6g}") for name in FLAWS}


def oil_factor(temperature_c: float) -> float:
    """How much oil at this temperature slows the actuators, and adds to the clutches' drag."""
    inverse_k = 1.0 / (temperature_c + _VOGEL_C_K) - 1.0 / (_WARM_C + _VOGEL_C_K)
    return round(math.exp(_VOGEL_B_K * inverse_k), 4)

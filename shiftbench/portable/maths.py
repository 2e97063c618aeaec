"""Limits, ramps and filters."""

RPM_PER_RAD_S = 9.549296585513721
RAD_S_PER_RPM = 1.0 / RPM_PER_RAD_S
RAD_PER_DEG = 0.017453292519943295
KMH_PER_M_S = 3.6
GRAVITY_M_S2 = 9.81
SEED_MODULUS = 65521


def clamp(value: float, low: float, high: float) -> float:
    """Keep a value between two limits."""
    if value < low:
        return low
    if value > high:
        return high
    return value


def sign(value: float) -> float:
    """Return -1 for a negative value and +1 for any other."""
    return -1.0 if value < 0.0 else 1.0


def approach(value: float, target: float, step: float) -> float:
    """Move toward a target by at most one step."""
    return clamp(target, value - step, value + step)


def next_seed(seed: int) -> int:
    """Step a Lehmer generator that is small enough for 32-bit arithmetic."""
    return seed * 17364 % SEED_MODULUS


def next_long_seed(seed: int) -> int:
    """Step Park and Miller's generator of 31 bits, by Schrage's method, which can't overflow."""
    high = seed // 127773
    low = 16807 * (seed - high * 127773) - 2836 * high
    return low if low > 0 else low + 2147483647


def lag_share(time_constant_s: float, step_s: float) -> float:
    """The share of its gap that a first-order lag closes in a step, stable at any time constant."""
    return step_s / (time_constant_s + step_s)


def follow(value: float, target: float, share: float) -> float:
    """Close a share of the gap to a target."""
    gap = target - value
    # Landing on the target keeps a decay from ending in subnormal numbers, which are slow.
    return target if abs(gap) < 1e-10 else value + gap * share


def lag(value: float, target: float, time_constant_s: float, step_s: float) -> float:
    """Advance a first-order lag by one step of backward Euler."""
    return follow(value, target, lag_share(time_constant_s, step_s))


def step_share(time_constant_s: float, step_s: float) -> float:
    """The share of its gap that a true first-order lag closes in a step, to a percent or two."""
    cube = time_constant_s * time_constant_s * time_constant_s
    growth = step_s * (time_constant_s * (time_constant_s + 0.5 * step_s) + 0.2 * step_s * step_s)
    return growth / (cube + growth)

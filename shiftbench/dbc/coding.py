"""Turns physical values into the raw bits of a signal, and back."""


def to_raw(steps: float, low: int, high: int, mask: int) -> int:
    """Round a value, given in the signal's steps, to its bits. Out of range, it saturates."""
    raw = low
    if steps >= high:
        raw = high
    elif steps > low:
        raw = int(steps + 0.5) if steps >= 0.0 else -int(0.5 - steps)
    return raw & mask


def to_signed(raw: int, sign_bit: int) -> int:
    """Read raw bits as two's complement."""
    return (raw ^ sign_bit) - sign_bit

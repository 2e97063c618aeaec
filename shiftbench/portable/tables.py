"""Linear look-up in curves and maps. Beyond the ends of an axis, the end value holds."""

from dataclasses import dataclass

from shiftbench.portable.records import Float32

# Where the segments beyond the ends of an axis end. A float32 can hold it.
FAR = 1e30


def lookup_row(axis: list[Float32], table: list[Float32], row: int, x: float) -> float:
    """Interpolate along one row of a table that is stored row after row."""
    count = len(axis)
    first = row * count
    if x <= axis[0]:
        return table[first]
    for i in range(1, count):
        if x < axis[i]:
            low = table[first + i - 1]
            return low + (table[first + i] - low) * (x - axis[i - 1]) / (axis[i] - axis[i - 1])
    return table[first + count - 1]


def lookup(axis: list[Float32], values: list[Float32], x: float) -> float:
    """Interpolate a curve over a rising axis."""
    return lookup_row(axis, values, 0, x)


@dataclass(slots=True)
class Segment:
    """Remembers one straight piece of a curve, for an input that seldom leaves it."""

    low: float = 0.0
    high: float = 0.0
    value: float = 0.0
    slope: float = 0.0

    def lookup(self, axis: list[Float32], values: list[Float32], x: float) -> float:
        """Interpolate as `lookup` does. The curve must be the same in every call."""
        if not self.low <= x < self.high:
            self._find(axis, values, x)
        return self.value + self.slope * (x - self.low)

    def _find(self, axis: list[Float32], values: list[Float32], x: float) -> None:
        self.low = -FAR
        self.high = FAR
        self.value = values[0]
        self.slope = 0.0
        for i in range(len(axis)):
            if x < axis[i]:
                self.high = axis[i]
                self.slope = (values[i] - self.value) / (self.high - self.low)
                return
            self.low = axis[i]
            self.value = values[i]

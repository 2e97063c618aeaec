"""The fast formatters against Python's own."""

import numpy as np

from shiftbench.hil.output.formatting import candump_lines, csv_rows


def test_numbers_read_as_python_formats_them():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(500, 4)) * 10.0 ** rng.integers(-4, 8, size=(500, 4))
    values[0] = [0, -0.04, 9999.999, 10_000]
    expected = "".join(
        ",".join(f"{value:z.{decimals}f}" for decimals, value in enumerate(row)) + "\n"
        for row in values
    )
    assert csv_rows(values, [0, 1, 2, 3]).decode() == expected


def test_frames_read_as_candump_writes_them():
    rng = np.random.default_rng(3)
    time_us = (10 ** rng.uniform(0, 12, 300)).astype(np.int64)
    can_id, length = rng.integers(0, 0x800, 300), rng.integers(0, 9, 300)
    data = rng.integers(0, 256, (300, 8)).astype(np.uint8)
    expected = "".join(
        f"({t / 1e6:.6f}) can0 {i:03X}#{bytes(d[:n]).hex().upper()}\n"
        for t, i, n, d in zip(time_us, can_id, length, data, strict=True)
    )
    assert candump_lines(time_us, can_id, length, data).decode() == expected

import numpy as np

from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.studies.recordings.traces import MOST_POINTS, Trace


def test_a_long_signal_stays_small_and_keeps_its_spikes():
    times_s = np.arange(200_000) / 100
    values = np.sin(times_s)
    values[[12_345, 150_001]] = 9, -7
    trace = Trace(own_mapping().bindings["Pedal"].ours)
    for start in range(0, len(values), 5000):
        trace.add(times_s[start : start + 5000], values[start : start + 5000])
    assert len(trace.values) <= MOST_POINTS
    assert trace.times_s[[0, trace.values.argmax(), trace.values.argmin(), -1]].tolist() == [
        *(0, 123.45, 1500.01),
        1999.99,
    ]

"""Counts the frames that never came, from the rolling counters of those that did."""

from dataclasses import dataclass

from shiftbench.dbc.mapping.binding import BusMapping

_JITTER_PERIODS = 2


@dataclass(slots=True)
class _Stream:
    """The frames of one message."""

    period_s: float
    lap: int
    first_s: float
    last_s: float
    count: int
    steps: int = 0
    skipped: int = 0
    # Silences long enough for the counter to have gone right round.
    possible_laps: int = 0

    def follow(self, count: int, time_s: float) -> None:
        steps = (count - self.count) % self.lap
        silent_periods = (time_s - self.last_s) / self.period_s
        if steps == 0 and silent_periods > max(self.lap - _JITTER_PERIODS, 1.5):
            steps = self.lap  # Not a repeated frame: the counter has come round to where it was.
        self.possible_laps += max(0, int((silent_periods - steps + _JITTER_PERIODS) / self.lap))
        self.steps += steps
        self.skipped += max(0, steps - 1)
        self.count, self.last_s = count, time_s

    def lost(self) -> int:
        # A sender that was only late has made up for it by now, so its silence hides no lap.
        unexplained = (self.last_s - self.first_s) / self.period_s - self.steps
        laps = max(0, min(round(unexplained / self.lap), self.possible_laps))
        return self.skipped + laps * self.lap


class Losses:
    """Follows the messages of a DBC that have a counter or a checksum."""

    def __init__(self, mapping: BusMapping) -> None:
        self.damaged = 0
        self._protected = {
            mapping.messages[name].key: (mapping.messages[name], protection)
            for name, protection in mapping.protections.items()
        }
        self._streams: dict[int, _Stream] = {}
        self._lost_before = 0

    @property
    def lost(self) -> int:
        """Frames that were sent and didn't arrive whole."""
        streams = list(self._streams.values())  # Copied, as the live view asks from its thread.
        return self._lost_before + sum(stream.lost() for stream in streams)

    def restart(self, keep_count: bool) -> None:
        """The sender will start afresh, so its counters will say nothing about the gap."""
        if keep_count:
            self._lost_before = self.lost
        self._streams.clear()

    def see(self, key: int, data: bytes, time_s: float) -> None:
        """Take note of a frame that has just arrived."""
        if key not in self._protected:
            return
        message, protection = self._protected[key]
        short = len(data) < message.length
        count = None if short else protection.count_in(data[: message.length])
        if count is None:
            self.damaged += 1
        elif key in self._streams:
            self._streams[key].follow(count, time_s)
        elif (counter := protection.counter) and message.cycle_ms:
            period_s = message.cycle_ms / 1000
            self._streams[key] = _Stream(period_s, counter.period, time_s, time_s, count)

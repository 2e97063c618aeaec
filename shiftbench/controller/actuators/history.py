"""The last requests to an actuator, some of which are still on their way."""

from dataclasses import dataclass

from shiftbench.portable.records import array

# The bus may add this many steps to the way there and back, and a valve this many more.
MAX_DELAY_STEPS = 6
MAX_DEAD_STEPS = 2
HISTORY_STEPS = MAX_DELAY_STEPS + MAX_DEAD_STEPS + 3


@dataclass(slots=True)
class History:
    """`sent[0]` is the last step's. With no delay, `sent[1]` acted just before the last sample."""

    sent: list[float] = array(0.0, HISTORY_STEPS)

    def fill(self, value: float) -> None:
        """Pretend that one value has long been sent."""
        for i in range(HISTORY_STEPS):
            self.sent[i] = value

    def push(self, value: float) -> None:
        """Note this step's request."""
        for i in range(HISTORY_STEPS - 1, 0, -1):
            self.sent[i] = self.sent[i - 1]
        self.sent[0] = value

    def least(self) -> float:
        """The lowest of those that may be acting, whatever the delay."""
        least = self.sent[0]
        for i in range(1, MAX_DELAY_STEPS + 2):
            least = min(least, self.sent[i])
        return least

    def most(self) -> float:
        """The highest of them."""
        most = self.sent[0]
        for i in range(1, MAX_DELAY_STEPS + 2):
            most = max(most, self.sent[i])
        return most

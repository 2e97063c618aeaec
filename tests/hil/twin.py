"""Runs the emulated ECU and the Python controller side by side."""

from shiftbench.hil.engines import controller_node
from shiftbench.hil.engines.emulator import EmulatedController


class Twin(EmulatedController):
    """Stops the run at the first tick in which the two send different frames."""

    def __init__(self, car, **options):
        super().__init__(car, **options)
        self.python = controller_node(car, "python")

    def tick(self, frames):
        emulated, expected = super().tick(frames), list(self.python.tick(frames))
        assert emulated == expected, (emulated, expected)
        return emulated

    def reset(self):
        super().reset()
        self.python.reset()

"""Feeds a recording's inputs to the controller, and compares its outputs with the recorded ones."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.dbc.mapping.gateway import TICK_MS, Receiver, Verdict
from shiftbench.dbc.mapping.own import key_positions, own_mapping
from shiftbench.dbc.mapping.protection import Protection
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.errors import InputError
from shiftbench.hil.nodes import ControllerNode, Packet
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.logs.reading import Recording
from shiftbench.studies.recordings.comparison import Comparison
from shiftbench.studies.recordings.stepping import Step, Stepper
from shiftbench.studies.recordings.timeline import Timeline

FORMAT = 1
# For longer than this, a silent controller differs from one that sends.
_SILENT_STEPS = 15


class Replay:
    """Replays a whole recording when it is made. `translator` is None for the project's DBC."""

    def __init__(
        self,
        recording: Recording,
        start_controller: Callable[[], ControllerNode],
        mapping: BusMapping,
        translator: Translator | None,
    ) -> None:
        self._recording, self._mapping, self._translator = recording, mapping, translator
        self._start_controller = start_controller
        self._node = start_controller()
        self._inputs = {m.key for m in mapping.sent_by("plant")}
        self._outputs = {
            m.key: Receiver(m, mapping.protections.get(m.name, Protection()))
            for m in mapping.sent_by("controller")
        }
        self._by_key: dict[int, list[Comparison]] = {key: [] for key in self._outputs}
        for binding in mapping.bindings.values():
            if (key := mapping.messages[binding.message].key) in self._by_key:
                self._by_key[key].append(Comparison(binding))
        self.comparisons = [c for group in self._by_key.values() for c in group]
        self._own = own_mapping()
        self._replayed: dict[int, bytes] = {}
        self._counts: Counter[str] = Counter()
        self._silent_steps = 0
        self._fell_silent_s: float | None = None
        self._key_was_off = False
        try:
            self._run()
        finally:
            self._node.close()

    def summary(self) -> dict[str, Any]:
        """Return the content of `summary.json`. Differences are in order of their first time."""
        rows = [comparison.summary() for comparison in self.comparisons if comparison.differing]
        notes = self._recording.damage()
        if spoilt := self._counts["spoilt"]:
            notes.append(f"{spoilt:,} recorded outputs with a bad CRC or counter are not compared")
        if unseen := [c.binding.ours.name for c in self.comparisons if not c.samples]:
            notes.append(f"never compared: {', '.join(unseen)}")
        return {
            "format": FORMAT,
            "recording": self._recording.path.name,
            "same": not rows and not self._counts["unanswered"] and self._fell_silent_s is None,
            "steps": self._counts["steps"],
            "compared_frames": self._counts["compared"],
            "frames_only_recorded": self._counts["unanswered"],
            "recorded_silent_at_s": self._fell_silent_s,
            "notes": notes,
            "differences": sorted(rows, key=lambda row: row["stretches"][0]["from_s"]),
        }

    def _run(self) -> None:
        counters = {
            key: output.protection.counter
            for key, output in self._outputs.items()
            if output.protection.counter and output.message.cycle_ms == TICK_MS
        }
        for step in Stepper(self._inputs, self._outputs, counters).steps(Timeline(self._recording)):
            self._step(step)
            if self._key_was_off:
                continue  # What goes out then is the host's doing, such as the safe state.
            for key, data in step.outputs.items():
                self._compare(step.time_s, key, data)
        for comparison in self.comparisons:
            comparison.flush()
        if not self._counts["compared"] + self._counts["unanswered"]:
            raise InputError(
                f"{self._recording.path}: lacks the controller's inputs or its outputs, as "
                f"{self._mapping.source} defines them; record both sides of the bus, and give "
                "--mapping for another DBC"
            )

    def _compare(self, time_s: float, key: int, data: bytes) -> None:
        verdict = self._outputs[key].receive(data, self._counts["steps"])
        if verdict is not Verdict.GOOD:
            self._counts["spoilt"] += 1
            return
        silent = False
        for comparison in self._by_key[key]:
            ours = comparison.binding.ours
            frame = self._replayed.get(
                self._own.messages[self._own.bindings[ours.name].message].key
            )
            silent |= frame is None
            if frame is not None and comparison.binding.theirs.is_present(data):
                comparison.add(time_s, data, ours.value(frame))
        self._counts["unanswered" if silent else "compared"] += 1

    def _step(self, step: Step) -> None:
        packets = self._translator.inbound(step.inputs) if self._translator else step.inputs
        self._follow_key(packets)
        answer = self._node.tick(packets)
        self._replayed.update(answer)
        self._counts["steps"] += 1
        expected = bool(answer and packets) and not self._key_was_off
        self._silent_steps = 0 if step.outputs else self._silent_steps + expected
        if self._silent_steps == _SILENT_STEPS and self._fell_silent_s is None:
            self._fell_silent_s = round(step.time_s - _SILENT_STEPS * TICK_S, 2)

    def _follow_key(self, packets: list[Packet]) -> None:
        """Start afresh when the key is turned on again, as `shiftbench tcu` does."""
        for is_on in key_positions(packets):
            if is_on and self._key_was_off:
                self._node.close()
                self._node = self._start_controller()
            self._key_was_off = not is_on

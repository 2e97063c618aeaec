"""What there is to see of a drive: the relay writes it, and any number of pages read it."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shiftbench.dbc.database import database
from shiftbench.dbc.protection import frame_crc
from shiftbench.hil.engines.packets import load_frame
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.nodes import Packet
from shiftbench.hil.rig.signals import SIGNAL_COUNT, TICKS_PER_S, Signal
from shiftbench.portable.frame import FRAME_BYTES, Frame

HISTORY_TICKS = 30 * TICKS_PER_S
PLOTTED = (
    *("time_s", "speed_kmh", "pedal_pct", "brake_pct", "accel_m_s2"),
    *("input_speed_rpm", "shaft1_speed_rpm", "shaft2_speed_rpm", "output_speed_rpm"),
    *("input_torque_nm", "clutch1_torque_nm", "clutch2_torque_nm"),
)
_PLOTTED_COLUMNS = [SIGNALS[name] for name in PLOTTED]
# A message is silent once this many of its periods have passed without it.
_SILENT_PERIODS = 5


class Tick(NamedTuple):
    """One tick's signals and frames."""

    row: Sequence[float]
    frames: Sequence[Packet]


class Feed:
    """Keeps the loop's status, the last half minute of signals, and each message's last frame."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._status: Mapping[str, Any] = {}
        self._rows: deque[Sequence[float]] = deque(maxlen=HISTORY_TICKS)
        self._frames: dict[int, tuple[float, bytes]] = {}

    def take(self, update: Tick | Mapping[str, Any]) -> None:
        """Take the next tick, or a new status."""
        with self._changed:
            if isinstance(update, Tick):
                self._add(update)
                return
            if update["drive"] != self._status.get("drive"):
                self._rows.clear()
                self._frames.clear()
            self._status = update
            self._changed.notify_all()

    def state(self, first_tick: int) -> dict[str, Any]:
        """Describe the present, with the plotted signals from a tick on, if they are still kept."""
        with self._changed:
            self._changed.wait_for(lambda: self._status)
            status, rows, frames = self._status, list(self._rows), self._frames.copy()
        now = rows[-1] if rows else [0.0] * SIGNAL_COUNT
        ticks = _number(now) + bool(rows)
        sent = np.reshape(rows[max(first_tick - ticks + len(rows), 0) :], (-1, SIGNAL_COUNT))
        return {
            **status,
            "ticks": ticks,
            "history": dict(zip(PLOTTED, _plain(sent[:, _PLOTTED_COLUMNS].T), strict=True)),
            "now": dict(zip(SIGNALS, _plain(now), strict=True)),
            "frames": _decoded(frames, now[Signal.TIME_S]),
        }

    def _add(self, tick: Tick) -> None:
        if self._rows and _number(tick.row) != _number(self._rows[-1]) + 1:
            self._rows.clear()
        self._rows.append(tick.row)
        self._frames |= {can_id: (tick.row[Signal.TIME_S], data) for can_id, data in tick.frames}


def _number(row: Sequence[float]) -> int:
    return round(row[Signal.TIME_S] * TICKS_PER_S)


def _plain(values: Any) -> Any:
    return np.nan_to_num(np.round(values, 2)).tolist()


def _decoded(frames: Mapping[int, tuple[float, bytes]], now_s: float) -> dict[str, Any]:
    """Give the last frame of each message that has come, and what is wrong with it."""
    decoded = {}
    for message in database().messages:
        if message.frame_id not in frames:
            continue
        time_s, data = frames[message.frame_id]
        whole = len(data) == FRAME_BYTES
        signals = message.decode_simple(data) if whole else {}
        trouble = "" if whole else "cut"
        if any(name.endswith("Crc") for name in signals) and not _crc_holds(message.frame_id, data):
            trouble = "bad CRC"
        if message.cycle_time and 1000 * (now_s - time_s) > _SILENT_PERIODS * message.cycle_time:
            trouble = "silent"
        values = [v if isinstance(v, int | float) else str(v) for v in signals.values()]
        decoded[message.name] = {
            "data": data.hex().upper(),
            "signals": dict(zip(signals, values, strict=True)),
            "trouble": trouble,
        }
    return decoded


def _crc_holds(can_id: int, data: bytes) -> bool:
    return data[-1] == frame_crc(load_frame(Frame(), (can_id, data)))

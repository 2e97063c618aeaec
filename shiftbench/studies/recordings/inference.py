"""Finds a message's counter and checksum from its frames, since a DBC doesn't state them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shiftbench.dbc.fields import Field, Message, Payloads
from shiftbench.dbc.mapping.protection import Checksum, Counter, Protection, Scheme, fills_a_byte

# Both the signal's name and its behaviour must fit, so that a clock or an odometer is left alone.
_COUNTER_NAME = re.compile(r"(?i)count|cnt|ctr|alive|alv|rolling|zae?hler|_bz$|sqc")
_CHECKSUM_NAME = re.compile(r"(?i)check|chk|crc|cksum|csum|pruef")
ENOUGH_FRAMES = 500
_FEWEST_FRAMES = 40
_FEWEST_PAYLOADS = 8
_AGREEMENT = 0.8


def infer_protection(message: Message, frames: Payloads) -> Protection:
    """Return the schemes that most of these frames keep to."""
    if len(frames) < _FEWEST_FRAMES:
        return Protection()
    plain = [signal for signal in message.fields.values() if signal.selector is None]
    counters = (_counter(s, frames) for s in plain if _COUNTER_NAME.search(s.name))
    checksums = (_checksum(s, frames) for s in plain if _CHECKSUM_NAME.search(s.name))
    return Protection(next(filter(None, counters), None), next(filter(None, checksums), None))


def looks_like_protection(signal: Field) -> bool:
    """Tell whether a signal is named like a counter or a checksum."""
    return bool(_COUNTER_NAME.search(signal.name) or _CHECKSUM_NAME.search(signal.name))


def _counter(signal: Field, frames: Payloads) -> Counter | None:
    if not 2 <= signal.bits <= 16:
        return None
    counts = signal.raws(frames).astype(np.int64)
    steps = np.diff(counts)
    wraps = steps[steps < 0]
    counter = Counter(signal, 0, signal.mask)
    if len(wraps) > 1:  # Some stop short of their range, as AUTOSAR's profile 1 does at 14.
        last, first = np.median(counts[:-1][steps < 0]), np.median(counts[1:][steps < 0])
        counter = Counter(signal, int(first), int(last))
    agrees = counter.period > 1 and np.mean(steps % counter.period == 1) >= _AGREEMENT
    return counter if agrees else None


def _checksum(signal: Field, frames: Payloads) -> Checksum | None:
    if not fills_a_byte(signal):
        return None
    # Repeats of one payload are one piece of evidence, however many they are.
    distinct = np.unique(frames, axis=0)
    if len(np.unique(distinct[:, signal.first])) < _FEWEST_PAYLOADS:
        return None
    no_counts = np.zeros(len(frames), np.int64)
    for checksum in _candidates(signal, frames):
        if np.mean(checksum.of_many(frames, no_counts) == frames[:, signal.first]) >= _AGREEMENT:
            return checksum
    return None


def _candidates(signal: Field, frames: Payloads) -> Iterator[Checksum]:
    """Yield each scheme with the constant that fits best, which stands for a fixed data ID."""
    carried, no_counts = frames[:, signal.first], np.zeros(len(frames), np.int64)
    linear: tuple[Scheme, ...] = ("xor", "crc8_sae_j1850", "crc8_autosar")
    for scheme in linear:
        checksum = Checksum.standard(signal, scheme)
        difference = int(np.bincount(checksum.of_many(frames, no_counts) ^ carried).argmax())
        yield replace(checksum, final_xor=checksum.final_xor ^ difference)
    total = Checksum.standard(signal, "sum")
    for final_xor in (0, 0xFF):
        rest = (carried ^ np.uint8(final_xor)) - total.of_many(frames, no_counts)
        yield replace(total, start=int(np.bincount(rest).argmax()), final_xor=final_xor)

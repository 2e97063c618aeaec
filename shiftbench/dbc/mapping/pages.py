"""The pages of a multiplexed message: frames that are sent in turn."""

from collections.abc import Iterable, Mapping

from shiftbench.dbc.fields import Field, Message
from shiftbench.dbc.mapping.protection import Counter


def blank_pages(
    message: Message,
    blank: bytes,
    bound: Iterable[Field],
    constants: Mapping[str, float],
    counter: Counter | None,
) -> list[bytes]:
    """Return a frame for each page that holds a bound signal or a constant, less the bound ones."""
    fixed = [message.fields[name] for name in constants]
    wanted = [signal for signal in (*bound, *fixed) if signal.selector]
    selectors = {signal.selector.name for signal in message.fields.values() if signal.selector}
    if counter and counter.field.name in selectors:
        frames = [bytearray(blank) for _ in range(counter.period)]
        for count, frame in enumerate(frames, counter.first):
            counter.field.put_raw(frame, count)
    else:
        frames = _fewest_frames(blank, wanted)
    for frame in frames:
        paged = [s for s in message.fields.values() if s.selector and s.is_present(bytes(frame))]
        for signal in paged:
            if signal.initial != signal.offset and signal.name not in selectors:
                signal.put(frame, signal.initial)
        for signal in paged:
            if signal.name in constants:
                signal.put(frame, constants[signal.name])
    return [bytes(frame) for frame in frames]


def page_count(message: Message) -> int:
    """Return how many frames a sender may need to go through all of a message's pages."""
    signals = message.fields.values()
    return len(
        {(signal.selector and signal.selector.name, n) for signal in signals for n in signal.pages}
    )


def _fewest_frames(blank: bytes, signals: Iterable[Field]) -> list[bytearray]:
    """Put each signal on the first page that can take it without losing one that it has."""
    pages: list[tuple[bytearray, list[Field]]] = [(bytearray(blank), [])]
    for signal in signals:
        for frame, held in pages:
            tried = _selected(signal, frame)
            if all(other.is_present(bytes(tried)) for other in held):
                frame[:] = tried
                held.append(signal)
                break
        else:
            pages.append((_selected(signal, bytearray(blank)), [signal]))
    return [frame for frame, _ in pages]


def _selected(signal: Field, frame: bytearray) -> bytearray:
    """Return a copy of a frame with its multiplexers set so that it holds this signal."""
    if signal.selector is None:
        return frame.copy()
    selected = _selected(signal.selector, frame)
    if not signal.is_present(bytes(selected)):
        signal.selector.put_raw(selected, signal.pages[0])
    return selected

"""Reads all that can be understood of a DBC, with a note for each line that is passed over.

cantools refuses a whole file for one flaw, and about one public DBC in eight has one.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable

from shiftbench.dbc.drafts import MessageDraft, Note, SignalDraft
from shiftbench.dbc.fields import EXTENDED, LARGEST_EXTENDED_ID, LARGEST_STANDARD_ID
from shiftbench.dbc.statements import TEXT, Statement, statements

_ID = r"(?:0[xX][0-9a-fA-F]{1,8}|-?\d{1,10})"
_NUMBER = r"[-+]?(?:0[xX][0-9a-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_NAME = r'[^\s";:]+'
_END = r"(?:\s*;)*"
_PATTERNS = {
    "BO_": rf"({_ID})\s+(?:([^:\n]+?)\s*:|({_NAME})\s)\s*(\d{{1,4}})\b(?:[ \t]+({_NAME})|"
    rf"\s+(\w+)\s*\Z)?.*",
    "SG_": r'([^:"\n]+?)(?:\s+(M|m\d*M?))?\s*:\s*(\d{1,5})\s*\|\s*(\d{1,5})\s*@\s*'
    rf"([01])\s*([-+])\s*\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)\s*(?:\[([^\]\n]*)\])?"
    r'(?:\s*"((?:\\"(?=.*")|[^"\n])*)")?(?:[\w\s]*,)*.*(?:\s+\w+\s*\Z)?',
    "CM_": rf"(?:(BO_|SG_)\s+({_ID})\s*({_NAME})?|(?:BU_|EV_)\s+{_NAME})?\s*{TEXT}{_END}",
    "VAL_": rf"(?:({_ID})\s+)?({_NAME})((?:\s*{_NUMBER}\s*{TEXT})+|[ \t]+\w+(?=\s*;))?{_END}",
    "VAL_TABLE_": rf"({_NAME})((?:\s*{_NUMBER}\s*{TEXT})*){_END}",
    "BA_": rf'"([^"]*)"\s*(?:(BO_)\s+({_ID})|SG_\s+({_ID})\s+({_NAME})|(?:BU_|EV_)\s+{_NAME})?'
    rf"\s*({TEXT}|{_NUMBER}){_END}",
    "BA_DEF_": r'(?:\w+\s*)?"([^"]*)"([^;]*);*',
    "BA_DEF_DEF_": rf'"([^"]*)"\s*({TEXT}|{_NUMBER})?{_END}',
    "SIG_VALTYPE_": rf"({_ID})\s+({_NAME})\s*:?\s*(\d){_END}",
    "SG_MUL_VAL_": rf"({_ID})\s+({_NAME})\s+({_NAME})((?:[\s,]*\d+\s*-\s*\d+)+){_END}",
    "BO_TX_BU_": rf"({_ID})\s*:([^;\n]*){_END}",
}
_COMPILED = {keyword: re.compile(rf"\s*{pattern}") for keyword, pattern in _PATTERNS.items()}
# Vector's editors keep the signals that no message sends in a message of this name.
_UNSENT = "VECTOR__INDEPENDENT_SIG_MSG"
_NOBODY = "Vector__XXX"
_J1939_FORMAT = 3
_MOST_PAGES = 65_536


class _FlawError(Exception):
    """The reason why a statement is passed over."""


def parse_dbc(text: str, note: Note) -> list[MessageDraft]:
    """Return the messages in the order of the file."""
    return _Parser(note).read(text)


def _number(text: str) -> float:
    value = float(int(text, 16) if "x" in text.lower() and len(text) < 40 else text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _key(text: str) -> int:
    number = int(_number(text))
    return number & LARGEST_EXTENDED_ID | (0 if 0 <= number <= LARGEST_STANDARD_ID else EXTENDED)


def _unquoted(text: str) -> str:
    return text[1:-1].replace('\\"', '"') if text[:1] == '"' else text


def _choices(text: str) -> dict[int, str]:
    pairs = re.findall(rf"({_NUMBER})\s*({TEXT})(?=\s*(?:{_NUMBER}\s*\"|\Z))", text)
    return {int(_number(raw)): _unquoted(name) for raw, name in pairs}


class _Parser:
    def __init__(self, note: Note) -> None:
        self._note = note
        self._messages: list[MessageDraft] = []
        self._by_key: defaultdict[int, list[MessageDraft]] = defaultdict(list)
        self._open: MessageDraft | None = None
        self._line = 0
        self._marks: dict[SignalDraft, str] = {}
        self._tables: dict[str, dict[int, str]] = {}
        self._enumerations: dict[str, list[str]] = {}
        self._defaults: dict[str, str] = {}
        self._stated: defaultdict[object, dict[str, str]] = defaultdict(dict)
        self._unflagged: list[MessageDraft] = []

    def read(self, text: str) -> list[MessageDraft]:
        # The other statements refer to these, wherever in the file they stand.
        first = ("", "BO_", "SG_", "VAL_TABLE_")
        for statement in sorted(statements(text), key=lambda s: s.keyword not in first):
            self._take(statement)
        for message in self._messages:
            self._link_pages(message)
            self._apply_attributes(message)
            if message.name == _UNSENT and message.signals:
                count = len(message.signals)
                self._note(message.line, f"signals that no message sends are left out: {count}")
        if unflagged := [message for message in self._unflagged if message.name != _UNSENT]:
            more = f", like {len(unflagged) - 1} more," if unflagged[1:] else ""
            self._note(
                unflagged[0].line,
                f"the ID of {unflagged[0].name}{more} is above 7FF but not flagged as extended; "
                "it is read as a 29-bit one",
            )
        return [message for message in self._messages if message.name != _UNSENT]

    def _take(self, statement: Statement) -> None:
        self._line, keyword, rest = statement
        readers: dict[str, Callable[..., None]] = {
            "BO_": self._message,
            "SG_": self._signal,
            "CM_": self._comment,
            "VAL_": self._values,
            "VAL_TABLE_": lambda name, pairs: self._tables.update({name: _choices(pairs)}),
            "BA_": self._attribute,
            "BA_DEF_": self._definition,
            "BA_DEF_DEF_": lambda name, value: self._defaults.update({name: _unquoted(value)}),
            "SIG_VALTYPE_": self._value_type,
            "SG_MUL_VAL_": self._pages,
            "BO_TX_BU_": self._senders,
        }
        if keyword == "BO_":
            self._open = None
        if not rest.strip() or (keyword and keyword not in readers):
            return  # A name in the list of keywords, or nothing that bears on the frames.
        found = _COMPILED[keyword].match(rest) if keyword else re.match("", rest)
        try:
            if found is None:
                raise ValueError
            if keyword:
                readers[keyword](*found.groups(""))
        except (_FlawError, ValueError, OverflowError) as flaw:
            reason = str(flaw) if isinstance(flaw, _FlawError) else "not valid DBC syntax"
            self._pass_over(self._line, reason, keyword + rest)
            return
        start = self._line + rest.count("\n", 0, found.end())
        for line, left in enumerate(rest[found.end() :].split("\n"), start):
            if left.strip():
                self._pass_over(line, "not valid DBC syntax", left)
                if re.search(r"\d\s+\S+\s*:\s*\d+\b(?!\s*\|)", left):
                    self._open = None  # A message's line: its signals aren't the last one's.

    def _pass_over(self, line: int, reason: str, text: str) -> None:
        shown = text.strip().partition("\n")[0]
        self._note(line, f"{reason}; passed over: {shown[:60]}{'…' * (len(shown) > 60)}")

    def _message(self, number: str, name: str, bare_name: str, length: str, *sender: str) -> None:
        senders = [node for node in sender if node not in ("", _NOBODY)]
        self._open = MessageDraft(name or bare_name, _key(number), int(length), senders, self._line)
        self._messages.append(self._open)
        self._by_key[self._open.key].append(self._open)
        if LARGEST_STANDARD_ID < _number(number) < EXTENDED:
            self._unflagged.append(self._open)

    def _signal(self, name: str, mark: str, *parts: str) -> None:
        if self._open is None:
            raise _FlawError("this signal has no message that could be read")
        start, bits, order, sign, scale, offset, limits, unit = parts
        try:
            low, high = (float(limit.replace(",", ".")) for limit in limits.split("|"))
        except ValueError:
            low = high = 0.0
        layout = name, int(start), int(bits), order == "1", sign == "-"
        scaling = _number(scale), _number(offset), unit.replace('\\"', '"'), low, high
        signal = SignalDraft(*(layout + scaling), line=self._line)
        self._open.signals.append(signal)
        self._marks[signal] = mark

    def _find_messages(self, number: str) -> list[MessageDraft]:
        if found := self._by_key.get(_key(number)):
            return found
        raise _FlawError(f"no message has the ID {number}")

    def _find_signals(self, number: str, name: str) -> list[SignalDraft]:
        messages = self._find_messages(number)
        if found := [s for message in messages for s in message.signals if s.name == name]:
            return found
        raise _FlawError(f"{messages[0].name} has no signal {name}")

    def _comment(self, kind: str, number: str, name: str) -> None:
        if kind == "SG_" and name:
            self._find_signals(number, name)
        elif kind:
            self._find_messages(number)

    def _values(self, number: str, name: str, pairs: str) -> None:
        # Without an identifier, they are those of an environment variable.
        for signal in self._find_signals(number, name) if number else ():
            if pairs and '"' not in pairs and pairs.strip() not in self._tables:
                raise _FlawError(f"there is no value table {pairs.strip()}")
            signal.choices = self._tables.get(pairs.strip()) or _choices(pairs) or signal.choices

    def _definition(self, name: str, rest: str) -> None:
        self._enumerations[name] = re.findall(r'"([^"]*)"', rest)

    def _attribute(self, name: str, kind: str, number: str, *rest: str) -> None:
        holder, signal, value = rest
        owners: list[object] = [None]
        if kind or signal:
            owners = [
                *(self._find_messages(number) if kind else self._find_signals(holder, signal))
            ]
        if name in ("GenMsgCycleTime", "GenSigStartValue"):
            _number(_unquoted(value))
        for owner in owners:
            self._stated[owner][name] = _unquoted(value)

    def _value_type(self, number: str, name: str, kind: str) -> None:
        for signal in self._find_signals(number, name):
            signal.is_float = kind in "12"

    def _pages(self, number: str, name: str, selector: str, text: str) -> None:
        spans = [range(int(a), int(b) + 1) for a, b in re.findall(r"(\d+)\s*-\s*(\d+)", text)]
        if sum(map(len, spans)) > _MOST_PAGES:
            raise _FlawError(f"more than {_MOST_PAGES:,} multiplexer values")
        for signal in self._find_signals(number, name):
            signal.selector = self._find_signals(number, selector)[0]
            signal.pages = tuple(sorted({*signal.pages, *(p for span in spans for p in span)}))

    def _senders(self, number: str, nodes: str) -> None:
        for message in self._find_messages(number):
            message.senders += [n for n in re.findall(r"[^\s,]+", nodes) if n != _NOBODY]

    def _link_pages(self, message: MessageDraft) -> None:
        marks = {signal: self._marks[signal] for signal in message.signals}
        # A lone m is a common slip for M.
        selectors = [signal for signal, mark in marks.items() if mark in ("M", "m")]
        for signal, mark in marks.items():
            if signal.selector is None and (page := mark.strip("mM")):
                if len(selectors) == 1:
                    signal.selector, signal.pages = selectors[0], (int(page[:20]),)
                else:
                    self._note(
                        signal.line,
                        f"{message.name}.{signal.name} is multiplexed, but the message doesn't "
                        "say by which signal; it is decoded from every frame",
                    )

    def _apply_attributes(self, message: MessageDraft) -> None:
        stated = {**self._defaults, **self._stated[None], **self._stated[message]}
        cycle = stated.get("GenMsgCycleTime", "")
        if re.fullmatch(r"\d{1,9}(\.\d*)?", cycle):
            message.cycle_ms = float(cycle) if float(cycle) % 1 else int(float(cycle))
        kind, kinds = stated.get("VFrameFormat", ""), self._enumerations.get("VFrameFormat")
        if kind.isdecimal():
            kind = dict(enumerate(kinds) if kinds else [(_J1939_FORMAT, "J1939")]).get(
                int(kind), ""
            )
        protocols = (kind + stated.get("ProtocolType", "")).upper()
        on_j1939 = any(name in protocols for name in ("J1939", "NMEA2000", "ISO11783"))
        message.j1939 = on_j1939 and bool(message.key & EXTENDED)
        message.name = self._stated[message].get("SystemMessageLongSymbol") or message.name
        for signal in message.signals:
            signal.raw_initial = _number(self._stated[signal].get("GenSigStartValue", "0"))
            signal.name = self._stated[signal].get("SystemSignalLongSymbol") or signal.name

"""Tells which code page 8-bit text is in, by how usual its characters would be in each."""

import re

WESTERN = "cp1252"
_SAMPLE_BYTES = 100_000
# The lead and trail bytes of each standard's punctuation, kana and first level of ideographs.
# Of two that fit equally well, the earlier is taken.
_EASTERN = {
    "gb18030": re.compile(rb"[\xa1-\xa3\xa6\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"(?s)[\x81-\x83\x88-\x98]."),
    "euc_jp": re.compile(rb"[\xa1-\xa6\xb0-\xcf][\xa1-\xfe]"),
    "big5": re.compile(rb"(?s)[\xa1-\xc6]."),
}
NAMES = {"gb18030": "GBK", "cp932": "Shift JIS", "big5": "Big5", "euc_jp": "EUC-JP"}
# Signs of units and typography, accented letters within a word, and what was UTF-8 all along.
_USUAL_WESTERN = re.compile(
    r"[\xa0°ºµ²³±§©®·×€‰–—‘’“”„…´λΩ\u2100-\u9fff]"
    r"|(?<=[A-Za-z])[À-ÿ]{1,2}(?![^\0-\x7f])|(?<![^\0-\x7f])[À-ÿ]{1,2}(?=[A-Za-z])"
)
_RARE, _IMPOSSIBLE, _ENOUGH = 0.6, -2.0, 0.5


def guess(data: bytes, western_errors: str) -> tuple[str, bool]:
    """Return the likeliest code page of text that isn't UTF-8, and whether it fits well."""
    sample = b"\n".join(line for line in data.split(b"\n") if not line.isascii())[:_SAMPLE_BYTES]
    western = sample.decode("utf-8", western_errors)
    usual = sum(map(len, _USUAL_WESTERN.findall(western)))
    scores = {WESTERN: usual / max(len(_foreign(western)), 1)}
    for name, pattern in _EASTERN.items():
        characters = _foreign(sample.decode(name, "replace"))
        merits = {
            c: 1.0 if pattern.fullmatch(c.encode(name, "replace")) else _RARE
            for c in set(characters)
        }
        merits["\ufffd"] = _IMPOSSIBLE
        scores[name] = sum(map(merits.__getitem__, characters)) / max(len(characters), 1)
    # A Western sign and the letter after it, as in °C, also make one ideograph.
    if not re.search(rb"[\x80-\xff]{2}|[\x81\x83]", sample):
        return WESTERN, scores[WESTERN] > _ENOUGH
    best = max(scores, key=scores.__getitem__)
    return (best, True) if scores[best] > _ENOUGH else (WESTERN, False)


def _foreign(text: str) -> str:
    return re.sub(r"[\0-\x7f]+", "", text)

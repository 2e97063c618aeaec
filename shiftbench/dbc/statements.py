"""Cuts a DBC into statements, so that a flaw in one leaves the others whole."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# A quote after a backslash may be escaped, or may end a text that ends in a backslash.
TEXT = r'"[^"]*(?:(?<=\\)"[^"]*)*"'
_KEYWORDS = (
    "BA_DEF_DEF_REL_ BA_DEF_DEF_ BA_DEF_REL_ BA_DEF_SGTYPE_ BA_DEF_ BA_REL_ BA_SGTYPE_ BA_ "
    "BO_TX_BU_ BS_ CAT_DEF_ CAT_ CM_ ENVVAR_DATA_ EV_DATA_ NS_DESC_ NS_ SG_MUL_VAL_ SGTYPE_VAL_ "
    "SGTYPE_ SIG_GROUP_ SIG_TYPE_REF_ SIG_VALTYPE_ SIGTYPE_VALTYPE_ VAL_TABLE_ VAL_"
).replace(" ", "|")
_START = re.compile(
    r'"(?:[^"\n]*\\")*[^"\n]*"|(?P<remark>//.*)'
    rf"|(?<![^\s;])(?P<anywhere>{_KEYWORDS})(?![\w])"
    # These also stand within other statements, or could be a name.
    r"|^[ \t]*(?P<first>(?i:BO_|SG_)|BU_\w\w_REL_|BU_|EV_|FILTER|VERSION)(?![\w])"
    r"|(?<![^\s;])(?P<inline>BO_(?= +\d+ +\w+ *:)|"
    r'SG_(?= +[^\s:"]+(?: +\w+)? *: *\d+ *\|)|BU_(?=:))',
    re.MULTILINE,
)
# A whole comment may hold anything, even lines that look like statements.
_COMMENT = re.compile(rf'CM_\s+(?:[^\s";]+\s+){{0,3}}{TEXT}\s*;')


class Statement(NamedTuple):
    """`rest` is all up to the next keyword. Text before the first has the keyword ""."""

    line: int
    keyword: str
    rest: str


def statements(text: str) -> Iterator[Statement]:
    """Yield every statement, without remarks that begin with two slashes."""
    line, keyword, parts = 1, "", []
    begun = taken = at = 0
    while found := _START.search(text, at):
        at = found.end()
        if not found.lastgroup:
            continue
        start = found.start(found.lastgroup)
        parts.append(text[taken:start])
        taken = at
        if found.lastgroup != "remark":
            yield Statement(line, keyword, "".join(parts))
            line += text.count("\n", begun, start)
            begun, keyword, parts = start, found[found.lastgroup].upper(), []
            if keyword == "CM_" and (comment := _COMMENT.match(text, start)):
                at = comment.end()
    yield Statement(line, keyword, "".join(parts) + text[taken:])

"""Makes a design's name safe for files whose readers know only ASCII."""

import re
import unicodedata


def plain(name: str) -> str:
    """Keep only what can end neither a string nor a comment, in C, A2L or DCM."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    return re.sub(r"[^A-Za-z0-9 _.,:;()+=#-]", "_", letters)

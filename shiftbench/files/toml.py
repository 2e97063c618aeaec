"""TOML files checked against a pydantic model, with errors that name the line and the key."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shiftbench.errors import InputError
from shiftbench.files import schema
from shiftbench.files.text import MEGABYTE, StrPath, did_you_mean, read_text
from shiftbench.files.toml_lines import KeyPath, find_line

Model = TypeVar("Model", bound=BaseModel)
MAX_TOML_BYTES = 2 * MEGABYTE
_MAX_PROBLEMS = 8


@dataclass(frozen=True)
class Document:
    """Parsed TOML. `source` names it in messages, and `text` gives the lines of its keys."""

    source: str
    data: dict[str, Any]
    text: str = ""

    def validate(
        self,
        model: type[Model],
        data: Mapping[str, Any] | None = None,
        newest_format: int = 1,
    ) -> Model:
        """Check the document, or `data` made from it. Keys and choices may be in any case."""
        try:
            folded = schema.fold_case(dict(self.data if data is None else data), [model])
        except schema.MisreadError as error:
            raise self.error(error.path, error.reason) from None
        for key in [key for key in folded if key.casefold() == "format"]:
            check_format(folded[key], newest_format, self.place((key,)))
            if key not in model.model_fields:
                del folded[key]
        try:
            return model.model_validate(folded)
        except ValidationError as error:
            raise InputError(self._report(error.errors(), model, folded)) from None

    def error(self, key: Sequence[str | int], message: str) -> InputError:
        """Return an error about a key, such as `("gears", 2, "teeth")`, with its line."""
        return InputError(self._problem(tuple(key), message))

    def place(self, key: KeyPath) -> str:
        """Return "file, line N" for a key."""
        line = find_line(self.text, key)
        return f"{self.source}, line {line}" if line else self.source

    def _problem(self, key: KeyPath, message: str) -> str:
        dotted = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key).lstrip(".")
        return ": ".join(part for part in (self.place(key), dotted, message) if part)

    def _report(self, errors: list[ErrorDetails], model: type[Model], data: Any) -> str:
        problems: dict[KeyPath, str] = {}
        # Unknown keys come first: a misspelt key also shows as a missing one.
        for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
            key = _key_path(error, data)
            meant = (text for path, text in problems.items() if path[:-1] == key[:-1])
            if error["type"] == "missing" and any(f"'{key[-1]}'?" in text for text in meant):
                continue
            if error["type"] == "too_short" and any(p[: len(key)] == key for p in problems):
                continue  # Short only because its elements were refused.
            problems.setdefault(key, _explain(error, schema.keys_at(model, key[:-1])))
        lines = [self._problem(*problem) for problem in list(problems.items())[:_MAX_PROBLEMS]]
        if len(problems) > _MAX_PROBLEMS:
            lines.append(f"and {len(problems) - _MAX_PROBLEMS} more")
        return "\n".join(lines)


def load_toml(path: StrPath, model: type[Model]) -> Model:
    """Read a TOML file into a model."""
    return read_toml(path).validate(model)


def read_toml(path: StrPath) -> Document:
    """Parse a TOML file without checking its keys."""
    return parse_toml(read_text(path, MAX_TOML_BYTES), str(path))


def parse_toml(text: str, source: str) -> Document:
    """Parse TOML text without checking its keys."""
    try:
        return Document(source, tomllib.loads(text), text)
    except (ValueError, RecursionError) as error:
        if "\xa0" in text:  # Text copied from a web page has no-break spaces.
            return parse_toml(text.replace("\xa0", " "), source)
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"{source}: not valid TOML: {error}") from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        mend = _syntax_mend(line, found[1])
        raise InputError(
            f"{source}, line {found[2]}: not valid TOML: {line[:80]}: {mend}"
        ) from None


def check_format(version: object, newest: int, source: StrPath) -> None:
    """Refuse a stored file whose `format` is not one that this version reads."""
    if type(version) is not int or version < 1:
        raise InputError(f"{source}: format must be a whole number, such as {newest}")
    if version > newest:
        raise InputError(
            f"{source}: format {version} is newer than this shiftbench reads (up to {newest}); "
            "upgrade shiftbench"
        )


def _syntax_mend(line: str, reason: str) -> str:
    if "overwrite" in reason or "twice" in reason:
        return "this is given twice; keep one"
    if re.search(r"=\s*-?\d+,\d", line):
        return "write numbers with a decimal point and no commas"
    if re.search("[“”‘’„]", line.split("#")[0]):
        return 'use straight quotes (")'
    if re.search(r'"[^"]*\\', line):
        return "put a path with backslashes in single quotes"
    if re.search(r"=\s*(?i:true|false)\b", line):
        return "write true or false in lower case"
    if re.search(r"=\s*[^\W\d]", line):
        return "put text in quotes"
    return reason[:1].lower() + reason[1:]


def _key_path(error: ErrorDetails, data: Any) -> KeyPath:
    """Return the error's place without the names of union members that pydantic puts in it."""
    path: list[str | int] = []
    for i, part in enumerate(error["loc"]):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            data = data[part]
            path.append(part)
        elif error["type"] == "missing" and i == len(error["loc"]) - 1:
            path.append(part)
    return tuple(path)


def _explain(error: ErrorDetails, known: list[str]) -> str:
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        hint = did_you_mean(str(error["loc"][-1]), known)
        return f"unknown key{hint or '; the keys here are ' + ', '.join(known)}"
    if kind == "missing":
        return "missing; add it"
    if kind in ("value_error", "assertion_error"):
        return error["msg"].partition(", ")[2]
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "should be a table of keys"
    message = re.sub(r"^(Input|Tuple|List|String) ", "", error["msg"])
    message = message.replace("valid tuple", "list in [ ]").replace(" after validation", "")
    message = re.sub(r"valid (number|integer|boolean),.*", r"valid \1", message)
    return message if isinstance(given, dict | list | tuple) else f"{message}, not {given!r:.60}"

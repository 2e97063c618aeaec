"""What a campaign varies, and the values that each thing takes."""

import hashlib
import re
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

from pydantic import Field, model_validator

from shiftbench.design.section import Section
from shiftbench.errors import InputError
from shiftbench.files.toml import Document
from shiftbench.hil.settings import parse_value

# A normal spread is cut off here, so that its extremes can be checked before any case runs.
CUTOFF_SIGMAS = 3
_DIGITS = 6
_NORMAL = NormalDist()


class Spread(Section):
    """An even range, a number of steps across it, or a normal spread."""

    low: int | float | None = None
    high: int | float | None = None
    steps: int | None = Field(None, ge=2, le=1_000_000)
    mean: float | None = None
    sigma: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given - {"steps"} != {"low", "high"} and given != {"mean", "sigma"}:
            raise ValueError("give low and high, with or without steps; or mean and sigma")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        return self


@dataclass(frozen=True)
class Factor:
    """A setting, as `--set` names it, with either a list of `choices` or a continuous `spread`."""

    name: str
    choices: tuple[Any, ...] = ()
    spread: Spread | None = None

    @classmethod
    def of(cls, name: str, values: list[Any] | Spread) -> "Factor":
        """Make a factor. Steps become choices."""
        if isinstance(values, list):
            return cls(name, tuple(values))
        if values.steps is None:
            return cls(name, spread=values)
        assert values.low is not None
        assert values.high is not None
        width = (values.high - values.low) / (values.steps - 1)
        return cls(name, tuple(_tidy(values.low + i * width, 12) for i in range(values.steps)))

    def share(self, seed: int, sample: int) -> float:
        """Draw from 0 to 1. It depends on nothing but the seed, sample and name, on any machine."""
        digest = hashlib.sha256(f"{seed} {sample} {self.name}".encode()).digest()
        return int.from_bytes(digest[:6]) / 2**48

    def at(self, share: float) -> Any:
        """Return the value below which this share of all draws lies."""
        spread = self.spread
        if spread is None:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        if spread.low is not None and spread.high is not None:
            if self.name == "seed":
                return min(int(spread.low + share * (spread.high + 1 - spread.low)), spread.high)
            value = _tidy(spread.low + share * (spread.high - spread.low), _DIGITS)
            return min(max(value, spread.low), spread.high)
        assert spread.mean is not None
        assert spread.sigma is not None
        tail = _NORMAL.cdf(-CUTOFF_SIGMAS)
        sigmas = _NORMAL.inv_cdf(tail + share * (1 - 2 * tail))
        return _tidy(spread.mean + spread.sigma * sigmas, _DIGITS)

    def describe(self) -> str:
        """Say in a few words which values it takes."""
        if self.spread is None:
            shown = [label(choice) for choice in self.choices]
            return ", ".join(shown if len(shown) <= 12 else [*shown[:3], "…", shown[-1]])
        if self.spread.sigma is None:
            return f"evenly from {self.spread.low} to {self.spread.high}"
        return f"normally around {self.spread.mean:g}, with sigma {self.spread.sigma:g}"


def label(value: Any) -> str:
    """Spell a value for a table's cell or a plot's axis."""
    if isinstance(value, dict):
        named = [str(value[key]) for key in ("kind", "target") if key in value]
        others = [f"{k}={label(v)}" for k, v in value.items() if k not in ("kind", "target")]
        return " ".join(named + others) or "none"
    return str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())


def parse_factor(text: str) -> Factor:
    """Read `NAME=A,B,C`, `NAME=LOW:HIGH`, `NAME=LOW:HIGH:STEPS` or `NAME=normal:MEAN:SIGMA`."""
    name, _, values = (part.strip() for part in text.partition("="))
    words = [word.strip() for word in re.split("[:,]", values)]
    mend = "write NAME=A,B,C or NAME=LOW:HIGH[:STEPS] or NAME=normal:MEAN:SIGMA"
    if not name or not all(words) or (":" in values and ("," in values or len(words) > 3)):
        raise InputError(f"--vary {text}: {mend}")
    parsed = [_value(word) for word in words]
    if ":" not in values:
        return Factor.of(name.casefold(), parsed)
    keys: tuple[str, ...] = ("low", "high", "steps")
    if words[0].casefold() == "normal":
        keys, parsed = ("mean", "sigma"), parsed[1:]
    if any(type(number) not in (int, float) for number in parsed):
        raise InputError(f"--vary {text}: {mend}")
    document = Document(f"--vary {text}", dict(zip(keys, parsed, strict=False)))
    return Factor.of(name.casefold(), document.validate(Spread))


def _value(word: str) -> Any:
    # TOML wants a digit on each side of the point, which people leave out on a command line.
    return float(word) if re.fullmatch(r"-?(\.\d+|\d+\.)", word) else parse_value(word)


def _tidy(number: float, digits: int) -> float | int:
    """Round, so that a value is short in a command and the same everywhere."""
    rounded = float(f"{number:.{digits}g}") if abs(number) > 1e-12 else 0.0
    return int(rounded) if rounded.is_integer() else rounded

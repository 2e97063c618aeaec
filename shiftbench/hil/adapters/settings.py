"""The settings of a bench, from flags, a bench file and python-can's own configuration."""

import configparser
from pathlib import Path
from typing import Any

import can
import can.util
from pydantic import BaseModel, ConfigDict, Field, field_validator

from shiftbench.errors import InputError
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import load_toml


class BenchSettings(BaseModel):
    """The keys of a bench file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    interface: str | None = None
    channel: str | int | None = None
    bitrate: int | None = Field(default=None, gt=0)
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    mapping: Path | None = None
    listen_only: bool = False
    wait_s: float = Field(default=30.0, gt=0)
    max_late_ms: float = Field(default=25.0, gt=0)
    max_overrun_pct: float = Field(default=5.0, ge=0, le=100)

    @field_validator("interface")
    @classmethod
    def _known_interface(cls, value: str | None) -> str | None:
        if value is not None and value.lower() not in can.VALID_INTERFACES:
            raise ValueError(_unknown_interface(value))
        return value and value.lower()


def _unknown_interface(name: str) -> str:
    """Say that python-can has no such interface, and what to write instead."""
    names = sorted(can.VALID_INTERFACES)
    mend = did_you_mean(name, names) or f"; choose one of {', '.join(names)}"
    return f"python-can has no interface '{name}'{mend}"


def load_bench(path: Path) -> BenchSettings:
    """Read a bench file. Its mapping file is found beside it."""
    settings = load_toml(path, BenchSettings)
    if settings.mapping is None:
        return settings
    beside = path.parent / str(settings.mapping).replace("\\", "/")
    built_in = str(settings.mapping) == "example" and not beside.is_file()
    return settings if built_in else settings.model_copy(update={"mapping": beside})


def is_configured() -> bool:
    """Whether python-can's variables or config file name a bus by themselves."""
    try:
        bus_config(BenchSettings())
    except InputError:
        return False
    return True


def bus_config(settings: BenchSettings) -> dict[str, Any]:
    """python-can's arguments for this bench; its variables and config file fill the gaps."""
    own = {key: getattr(settings, key) for key in ("interface", "channel", "bitrate")}
    given = {**settings.options, **{key: value for key, value in own.items() if value is not None}}
    try:
        config = dict(can.util.load_config(config=given))
    except can.CanInterfaceNotImplementedError as error:
        name = str(error).partition('"')[2].rstrip('"')
        if name != "None":
            raise InputError(_unknown_interface(name)) from None
        raise InputError(
            "no bus is named: give -i INTERFACE -c CHANNEL or --bench FILE, or set them in "
            "python-can's config file. Without hardware, `shiftbench hub` serves a bus."
        ) from None
    except (ValueError, TypeError, configparser.Error) as error:
        raise InputError(f"python-can's configuration can't be used: {error}") from None
    bitrate = config.get("bitrate")
    if bitrate is not None and not (isinstance(bitrate, int) and bitrate > 0):
        raise InputError(f"the bit rate is '{bitrate}'; give it in bit/s, such as -b 500000")
    return config

"""The settings of a bench, from flags, a bench file and python-can's own configuration."""

import configparser
from pathlib import Path
from typing import Any

import can
import can.util
from pydantic import BaseModel, ConfigDict, Field, field_validator

from shiftbench.dbc.mapping.load import read_mapping
from shiftbench.errors import InputError
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import read_toml

FORMAT = 2


class BusSettings(BaseModel):
    """The keys that name one bus."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    interface: str | None = None
    channel: str | int | None = None
    bitrate: int | None = Field(default=None, gt=0)
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    listen_only: bool = False

    @field_validator("interface")
    @classmethod
    def _known_interface(cls, value: str | None) -> str | None:
        if value is not None and value.lower() not in can.VALID_INTERFACES:
            raise ValueError(_unknown_interface(value))
        return value and value.lower()


class BenchSettings(BusSettings):
    """The keys of a bench file. With `buses`, its own bus keys hold for all that don't set them."""

    buses: dict[str, BusSettings] = Field(default_factory=dict)
    mapping: Path | None = None
    wait_s: float = Field(default=30.0, gt=0)
    max_late_ms: float = Field(default=25.0, gt=0)
    max_overrun_pct: float = Field(default=5.0, ge=0, le=100)


def _unknown_interface(name: str) -> str:
    """Say that python-can has no such interface, and what to write instead."""
    names = sorted(can.VALID_INTERFACES)
    mend = did_you_mean(name, names) or f"; choose one of {', '.join(names)}"
    return f"python-can has no interface '{name}'{mend}"


def load_bench(path: Path) -> BenchSettings:
    """Read a bench file. Its mapping file is found beside it."""
    settings = read_toml(path).validate(BenchSettings, newest_format=FORMAT)
    if settings.mapping is None:
        return settings
    beside = path.parent / str(settings.mapping).replace("\\", "/")
    built_in = str(settings.mapping) == "example" and not beside.is_file()
    return settings if built_in else settings.model_copy(update={"mapping": beside})


def each_bus(settings: BenchSettings) -> dict[str, BenchSettings]:
    """The settings of each bus by its name, in the mapping's order. A lone bus is named ""."""
    files = read_mapping(settings.mapping)[1].dbc_files() if settings.mapping else []
    wanted = list(dict.fromkeys(bus for bus, _ in files))
    given = {name.casefold(): bus for name, bus in settings.buses.items()}
    if len(wanted) < 2 and len(given) < 2:
        return {"": _inheriting(settings, next(iter(given.values()), BusSettings()))}
    if len(wanted) < 2:
        raise InputError(
            f"the bench has the buses {', '.join(settings.buses)}, so it needs a mapping that says "
            f'which DBC is on which: dbc = {{ {next(iter(settings.buses))} = "FILE", ... }}'
        )
    if sorted(given) != sorted(name.casefold() for name in wanted):
        has = f", and not {', '.join(settings.buses)}" if given else ""
        raise InputError(
            f"{settings.mapping} names the buses {', '.join(wanted)}; give a --bench file with "
            f"{' and '.join(f'[buses.{name}]' for name in wanted)}{has}"
        )
    if settings.channel is not None:
        raise InputError("the bench has several buses; give each its channel under [buses.NAME]")
    buses = {name: _inheriting(settings, given[name.casefold()]) for name in wanted}
    # Some drivers tell their adapters apart by an option, such as a serial number.
    places = [(bus.interface, bus.channel, bus.options) for bus in buses.values()]
    for name, place in zip(buses, places, strict=True):
        if place[1] is None or places.count(place) > 1:
            raise InputError(f"[buses.{name}] needs a channel of its own")
    return buses


def _inheriting(bench: BenchSettings, bus: BusSettings) -> BenchSettings:
    merged = {
        "options": bench.options | bus.options,
        "listen_only": bench.listen_only or bus.listen_only,
        "buses": {},
        "mapping": None,
    }
    return bench.model_copy(update=bus.model_dump(exclude_none=True) | merged)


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

import argparse
from pathlib import Path

import pytest

from shiftbench.cli.bus_flags import add_bus_arguments, bench_settings, names_a_bus
from shiftbench.errors import InputError
from shiftbench.hil.adapters.settings import BusSettings, bus_config, each_bus


@pytest.fixture(autouse=True)
def python_can_config(tmp_path, monkeypatch):
    monkeypatch.setattr("can.util.CONFIG_FILES", [str(tmp_path / "can.conf")])
    for name in ("INTERFACE", "CHANNEL", "BITRATE", "CONFIG"):
        monkeypatch.delenv(f"CAN_{name}", raising=False)
    return tmp_path / "can.conf"


def parse(*words):
    parser = argparse.ArgumentParser()
    add_bus_arguments(parser)
    return parser.parse_args(map(str, words))


def test_flags_override_the_bench_file_which_overrides_python_can(tmp_path, python_can_config):
    python_can_config.write_text("[default]\ninterface = pcan\nchannel = A\nbitrate = 125000\n")
    bench = tmp_path / "bench.toml"
    bench.write_text('channel = "B"\nbitrate = 250000\n[options]\nrtscts = true\nfd = true\n')
    settings = bench_settings(parse("--bench", bench, "-b", 500_000, "--bus-kwargs", "fd=False"))
    assert bus_config(settings) == {
        "interface": "pcan",
        "channel": "B",
        "bitrate": 500_000,
        "rtscts": True,
        "fd": False,
    }


def test_a_bench_file_of_the_first_release_keeps_its_meaning():
    folder = Path(__file__).with_name("format1")
    settings = bench_settings(parse("--bench", folder / "bench.toml"))
    assert bus_config(settings) == {
        "interface": "slcan",
        "channel": "/dev/ttyUSB0@921600",
        "bitrate": 500_000,
        "rtscts": True,
        "sleep_after_open": 0.5,
    }
    assert (settings.mapping, settings.listen_only) == (folder / "maps/rig.toml", True)
    assert (settings.wait_s, settings.max_late_ms, settings.max_overrun_pct) == (5, 15, 2.5)


def test_a_bench_file_may_name_the_built_in_mapping(tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text('mapping = "example"\n')
    assert bench_settings(parse("--bench", bench)).mapping == Path("example")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('interface = "slcann"', "line 1.*did you mean 'slcan'"),
        ("\nbitrat = 5", "line 2.*bitrate"),
        ("bitrate = 0", "line 1.*bitrate"),
        ("format = 3", "format"),
    ],
)
def test_a_bad_bench_file_is_refused_by_line(tmp_path, text, error):
    bench = tmp_path / "bench.toml"
    bench.write_text(text)
    with pytest.raises(InputError, match=f"bench.toml.*{error}"):
        bench_settings(parse("--bench", bench))


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ([], "no bus is named"),
        (["-i", "socketcn"], "did you mean 'socketcan'"),
        (["-i", "virtual", "-b", "-5"], "bit/s"),
        (["-i", "virtual", "--bus-kwargs", "fd"], "KEY=VALUE"),
    ],
)
def test_bad_flags_are_refused(words, error):
    with pytest.raises(InputError, match=error):
        bus_config(bench_settings(parse(*words)))


def test_only_flags_turn_a_simulation_into_a_bench_run(python_can_config):
    python_can_config.write_text("[default]\ninterface = pcan\n")
    assert not names_a_bus(parse())
    assert names_a_bus(parse("-c", "PCAN_USBBUS1"))
    with pytest.raises(InputError, match="--listen-only needs a bus"):
        names_a_bus(parse("--listen-only"))


TWO_BUSES = Path(__file__).with_name("format2") / "bench.toml"


def test_a_bench_file_of_the_second_release_keeps_its_meaning():
    buses = each_bus(bench_settings(parse("--bench", TWO_BUSES)))
    assert [(name, bus.listen_only) for name, bus in buses.items()] == [
        ("car", True),
        ("box", False),
    ]
    shared = {"sleep_after_open": 0}
    assert [bus_config(bus) for bus in buses.values()] == [
        {"interface": "pcan", "channel": "PCAN_USBBUS1", "bitrate": 250_000, **shared},
        {"interface": "slcan", "channel": "COM3", "bitrate": 500_000, "rtscts": True, **shared},
    ]
    silenced = each_bus(bench_settings(parse("--bench", TWO_BUSES, "--listen-only")))
    assert all(bus.listen_only for bus in silenced.values())


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"mapping": None}, "needs a mapping that says which DBC is on which"),
        ({"buses": {}}, r"give a --bench file with \[buses.car\] and \[buses.box\]"),
        ({"channel": "COM4"}, "give each its channel"),
        ({"buses": dict.fromkeys(["car", "BOX"], BusSettings(channel="COM3"))}, "of its own"),
    ],
)
def test_buses_must_fit_the_mapping(change, error):
    with pytest.raises(InputError, match=error):
        each_bus(bench_settings(parse("--bench", TWO_BUSES)).model_copy(update=change))

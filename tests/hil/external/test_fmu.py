"""A controller that is an FMU: ours, and one with other names, types and units."""

import math
import re
import zipfile
from functools import cache
from pathlib import Path

import pytest

import shiftbench
from shiftbench.cli import main
from shiftbench.dbc.database import database
from shiftbench.dbc.messages import Chassis, DriverInputs, ForkPositions, Hydraulics, PowerUnit
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.external.compiling import SUFFIX, compile_controller
from shiftbench.hil.external.fitting import apply_settings, fit_controller
from shiftbench.hil.external.node import OwnNode
from shiftbench.hil.session import open_road
from shiftbench.portable.frame import Frame
from tests.firmware_gen.fmu.support import built, needs_fmpy

pytestmark = needs_fmpy
fmpy = pytest.importorskip("fmpy")
MAPPING = (Path(__file__).parent / "format1" / "mapping.toml").read_text()
DESCRIPTION = """<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="t">
<CoSimulation modelIdentifier="m" fixedInternalStepSize="0.002"/>
<UnitDefinitions>
  <Unit name="1/s"><BaseUnit s="-1" rad="1"/></Unit>
  <Unit name="Torr"><BaseUnit kg="1" m="-1" s="-2" factor="133.322"/></Unit>
</UnitDefinitions>
<TypeDefinitions><EnumerationType name="Program">
  <Item name="normal" value="1"/><Item name="eco" value="2"/>
  <Item name="manual" value="3"/><Item name="sport" value="4"/>
</EnumerationType></TypeDefinitions>
<ModelVariables>
  <Float64 name="time" valueReference="0" causality="independent"/>
  <Float32 name="v" valueReference="1" causality="input" start="0" unit="m/s"/>
  <Float64 name="sump" valueReference="2" causality="input" start="0"/>
  <Float64 name="acc" valueReference="3" causality="input" start="0"/>
  <UInt8 name="prnd" valueReference="4" causality="input" start="0"/>
  <Float64 name="travel" valueReference="5" causality="input" start="0 0 9" unit="cm">
    <Dimension start="3"/></Float64>
  <Boolean name="fresh" valueReference="6" causality="input" start="false"/>
  <Float64 name="bus.engine_speed" valueReference="7" causality="input" start="0" unit="1/s"/>
  <Enumeration name="PROGRAM" valueReference="8" causality="input" start="1"
    declaredType="Program"/>
  <Float64 name="spare" valueReference="9" causality="input" start="0"/>
  <Float64 name="gains" valueReference="10" causality="parameter" start="0" max="9">
    <Dimension start="2"/></Float64>
  <Int32 name="shown" valueReference="11" causality="parameter" start="0"/>
  <Float64 name="pressure" valueReference="12" causality="output" unit="Torr"/>
  <Int32 name="mode" valueReference="13" causality="output"/>
  <Float64 name="torque_request_nm" valueReference="14" causality="output"/>
</ModelVariables><ModelStructure/></fmiModelDescription>"""
# The torque request shows the stored value that the parameter `shown` picks: 4 for each reference.
CODE = """
#include <stddef.h>
static double v[64];
static size_t size(unsigned r) { return r == 5 ? 3 : r == 10 ? 2 : 1; }
#define EACH(statement) { for (size_t i = 0; i < n; i++) for (size_t k = 0; k < size(r[i]); k++) \\
    statement; return 0; }
#define BOTH(name, type) \\
    int fmi3Set##name(void *c, unsigned *r, size_t n, type *x) EACH(v[4 * r[i] + k] = *x++) \\
    int fmi3Get##name(void *c, unsigned *r, size_t n, type *x) EACH(*x++ = v[4 * r[i] + k])
BOTH(Float32, float) BOTH(Float64, double) BOTH(UInt8, unsigned char) BOTH(Int32, int)
BOTH(Int64, long long) BOTH(Boolean, _Bool)
void *fmi3InstantiateCoSimulation(void) { return v; }
int fmi3DoStep(void *c, double time, double step)
{
    v[0] = 1000 * (time + step);
    v[1] += 1;
    v[2] = 0.0 / v[3];
    v[48] = 1500;
    v[52] = 8;
    v[56] = v[(int)v[44]];
    return v[44] == 3 ? 3 : 0;
}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def binary():
    header = Path(fmpy.__path__[0], "c-code", "fmi3Functions.h").read_text()
    written = re.compile("[GS]et(Float..|UInt8|Int32|Int64|Boolean)$|DoStep|CoSimulation")
    names = [n for n in re.findall(r"TYPE +(fmi3\w+);", header) if not written.search(n)]
    Path("m.c").write_text(CODE + "".join(f"int {n}(void) {{ return 0; }}\n" for n in names))
    return compile_controller(Path("m.c")).read_bytes()


@cache
def ev2():
    return shiftbench.load_car("ev2")


def foreign(mapping=MAPPING, description=DESCRIPTION, platform=None):
    with zipfile.ZipFile("m.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", description)
        archive.writestr(f"binaries/{platform or fmpy.platform_tuple}/m{SUFFIX}", binary())
    Path("m.toml").write_text(mapping)
    return fit_controller(ev2(), "m.fmu", "m.toml" if mapping else None)


def packet(record):
    frame = Frame()
    record.pack(frame)
    return frame.can_id, bytes(frame.data)


INPUTS = [
    packet(Chassis(vehicle_speed_kmh=-36.0)),
    packet(DriverInputs(pedal_pct=50.0, lever=4, program=2)),
    packet(ForkPositions(fork1_position_mm=-8.0, fork2_position_mm=5.0)),
    packet(Hydraulics(oil_temperature_c=27.0)),
    packet(PowerUnit(engine_speed_rpm=3000.0)),
]


def outputs(car, shown, ticks=(INPUTS,)):
    """Step it, and decode each answer with cantools."""
    node = OwnNode(apply_settings(car, open_road(), {"controller.SHOWN": shown})[0].controller)
    try:
        answers = [node.tick(frames) for frames in ticks]
    finally:
        node.close()
    decode = database().decode_message
    return [{k: v for each in answer for k, v in decode(*each).items()} for answer in answers]


def test_inputs_arrive_in_the_fmus_units_and_values():
    car = foreign()
    expected = {4: -10, 8: 300.15, 12: 0.5, 16: 40, 20: -0.8, 21: 0.5, 22: 9, 28: 100 * math.pi}
    expected |= {32: 4, 36: 4, 40: 1.5, 41: 2.5}
    found = {place: outputs(car, place)[0]["TorqueRequest"] for place in expected}
    assert found == pytest.approx(expected, abs=0.051)


def test_outputs_are_converted_and_a_short_fixed_step_is_repeated():
    first, second = outputs(foreign(), 1, [INPUTS, []])
    assert first["Clutch1Request"] == pytest.approx(2.0)
    assert (first["TorqueMode"], first["Fork1Target"], first["Fork1Force"]) == (
        "Speed",
        "Neutral",
        600,
    )
    assert (first["TorqueRequest"], second["TorqueRequest"]) == (5, 10)
    assert second["TorqueCommandCounter"] == first["TorqueCommandCounter"] + 1


def test_a_long_fixed_step_holds_the_outputs():
    car = foreign(description=DESCRIPTION.replace("0.002", "0.02"))
    assert [each["TorqueRequest"] for each in outputs(car, 0, [INPUTS] * 3)] == [20, 20, 40]


def test_it_waits_for_its_first_inputs_and_hears_only_whole_new_frames():
    can_id, data = packet(Chassis(counter=1))
    ticks = [INPUTS[:2], INPUTS[2:], INPUTS, [(can_id, b"\1" + data[1:])], [(can_id, data)]]
    assert [each.get("TorqueRequest") for each in outputs(foreign(), 24, ticks)] == [
        None,
        1,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("shown", "words"), [(2, "gave NaN for torque_request_nm"), (3, "fmi3DoStep failed")]
)
def test_a_failing_fmu_fails_the_bench(shown, words):
    with pytest.raises(BenchError, match=f"at 0.00 s, the controller m.fmu .*{words}"):
        outputs(foreign(), shown)


def test_what_is_unbound_is_listed_at_the_start(capsys):
    foreign()
    Path("s.toml").write_text("duration_s = 0.1")
    main(["test", "ev2", "s.toml", "--controller", "m.fmu", "--controller-mapping", "m.toml"])
    notes = capsys.readouterr().err
    assert "keep their start values: travel[3]\n" in notes
    assert "stay 0: SpeedRequest, BrakeRequest, ParkRequest\n" in notes
    assert "taken to have ours: torque_request_nm (Nm)\n" in notes
    with pytest.raises(InputError, match="no output for TorqueMode, Fork1Target, Fork1Force, wh"):
        foreign(mapping="")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"v"', '"vv"', "line 4: signals.VehicleSpeed: the FMU has no input 'vv'"),
        ("VehicleSpeed", "VehicleSped", "did you mean 'VehicleSpeed'"),
        ('unit = "K"', 'unit = "kg"', "line 5: .* 'kg', which can't be turned into degC"),
        (", S = 40", "", "say what prnd gets for S too"),
        ('"travel[2]"', '"travel[1]"', "is set twice"),
        ("= 600", "= 6000", "outside the range of Fork1Force"),
        ("2.5]", "25]", "25 is outside its range"),
        ("format = 1", "format = 2", "newer than this shiftbench"),
    ],
)
def test_a_bad_mapping_is_explained(old, new, words):
    with pytest.raises(InputError, match=words):
        foreign(MAPPING.replace(old, new))


def test_an_fmu_that_cannot_run_here_is_explained():
    with pytest.raises(InputError, match=r"has no binary for .*, only for riscv-plan9"):
        foreign(platform="riscv-plan9")
    with pytest.raises(InputError, match="is for model exchange"):
        foreign(description=DESCRIPTION.replace("CoSimulation", "ModelExchange"))
    with pytest.raises(InputError, match="not a readable FMU"):
        foreign(description=DESCRIPTION[:-30])


@pytest.mark.parametrize("name", ["controller_reset_in_shift", "repeated_frames", "late_frames"])
def test_our_own_fmu_drives_as_the_native_engine_does(name):
    ours = shiftbench.simulate("dct7", name)
    back = shiftbench.simulate("dct7", name, controller=built("controller"))
    assert (back.shifts, back.codes) == (ours.shifts, ours.codes)
    assert (back.signals["speed_kmh"] == ours.signals["speed_kmh"]).all()

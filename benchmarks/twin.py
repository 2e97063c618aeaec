"""`analyze` and `fit` against two real dual-clutch cars, whose logs are not part of the project.

The folder holds gti/*.csv (SamRyeIn/gti-tune), ralliart/*.log with ralliart.dbc (after
ElDominio/CANBUSlogs), and shifts.csv, whose shifts are model-measured. Each GTI log is judged by
a twin that was fitted to the other six. docs/plant.md gives the reasons for how it is judged.
"""

import argparse
import csv
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

from shiftbench.design.load import load_design, parse_design
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines import choose_engine
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from shiftbench.studies.fit.drives import FULL_PEDAL_PCT, Drive
from shiftbench.studies.fit.edits import design_text
from shiftbench.studies.fit.fitting import Twin, fit
from shiftbench.studies.fit.judging import overlays, unfitted_pulls
from shiftbench.studies.fit.ratios import rpm_per_kmh
from shiftbench.studies.fit.torque import fit_torque
from shiftbench.studies.recordings.signals import read_signals

GTI = """[signals]
EngineSpeed = "Engine Speed"
VehicleSpeed = "Vehicle Speed"
Pedal = "Pedal Pos"
EngineTorque = "Torque"
DriverTorque = "Torque Req"
"""
GTI_FINE = GTI + 'Gear = "Gear"\nAcceleration = "Accel. Long"\n'
GTI_COARSE = GTI + 'Gear = { signal = "Gear ()", offset = 1 }\n'
GTI_RATIOS = (120.3, 73.1, 45.8, 31.3, 23.9, 18.8)
# The GTI's own speed is that of its driven wheels. The twin's is over the road, like the rear's.
REAR = ", rear wheel"
COARSE_LOG = "22_50_43.csv"
# Driven on a map with more boost, which is newer than the other six logs. Its owner says so in
# Logs/BasicsGuide_R09/log_review.md of their repository.
BOOSTED_LOG = "22_41_31.csv"
RALLIART = """[signals]
Gear = "ActualGear"
TargetGear = "TargetGear"
EngineSpeed = "EngineSpeed"
OutputSpeed = "OutputSpeed"
VehicleSpeed = "VehicleSpeed"
Pedal = "Pedal"
DriverTorque = "DriverTorque"
EngineTorque = "EngineTorque"
"""
RALLIART_DESIGN = """
gears = { 1.ratio = 3.5, 2.ratio = 2.3, 3.ratio = 1.7, 4.ratio = 1.3, 5.ratio = 1, 6.ratio = 0.8 }
final_drive.ratio = 4
vehicle = { mass_kg = 1650, wheel_radius_m = 0.32, drag_area_m2 = 0.75, driven_axle = "both" }
engine = { speed_rpm = [750, 2500, 4750, 7000], torque_nm = [140, 340, 340, 230], max_rpm = 7000 }
"""
# The frequency that comes with the logs, for the ringing after a shift into second gear.
RALLIART_HZ = 3.8
LIGHT_PEDAL_PCT = (8, 25)
# The torque follows the pedal this late, so a shift has the load of the pedal before it too.
TURBO_S = 0.3
ENGINE = choose_engine(None)


def read(folder: Path) -> dict[str, dict]:
    logs = {}
    with tempfile.TemporaryDirectory() as name:
        mapping = Path(name, "mapping.toml")
        for log in sorted(folder.glob("gti/*.csv")):
            mapping.write_text(GTI_COARSE if log.name == COARSE_LOG else GTI_FINE)
            logs[log.name] = read_signals(log, mapping).series
            if log.name != COARSE_LOG:
                mapping.write_text(GTI_FINE.replace("Vehicle Speed", "Wheel Speed RL"))
                logs[log.name + REAR] = read_signals(log, mapping).series
        mapping.write_text(RALLIART)
        for log in sorted(folder.glob("ralliart/*.log")):
            logs[log.name] = read_signals(log, mapping, [log.with_name("ralliart.dbc")]).series
    return logs


def verdict(what: str, errors: list[float], limit: float, form: str = "+.1%") -> bool:
    within = sum(abs(error) <= limit for error in errors)
    print(
        f"{what}: {within} of {len(errors)} within {limit:{form.lstrip('+')}}; from "
        f"{min(errors):{form}} to {max(errors):{form}}, median {np.median(errors):{form}}"
    )
    return within == len(errors)


def shifts(folder: Path, logs: dict[str, dict]) -> list[bool]:
    found = {name: Drive.of(name, series).shifts for name, series in logs.items()}
    starts_s, phases = [], []
    with (folder / "shifts.csv").open() as file:
        for row in csv.DictReader(file):
            time_s, phase_s = float(row["time_s"]), float(row["inertia_10_to_90_s"])
            same = [s for s in found[row["file"]] if f"{s.from_gear}>{s.to_gear}" == row["shift"]]
            shift = min(same, key=lambda s: abs(s.time_s - time_s))
            starts_s.append(shift.time_s - time_s)
            phases.append(((shift.inertia_phase_s or 0) - phase_s) / max(phase_s, 0.06 / 0.2))
    return [
        verdict("start of a shift, s", starts_s, 0.05, "+.2f"),
        verdict("its inertia phase, as a share of itself or of 0.3 s", phases, 0.2),
    ]


def rough_gti() -> Car:
    """`hatch6` is close to this car, so it is put further off than a data sheet would be."""
    design = load_design("hatch6")
    changes = {("gears", key, "ratio"): 1.06 * gear.ratio for key, gear in design.gears.items()}
    return load_car(parse_design(design_text(design, changes | {("vehicle", "mass_kg"): 1250})))


def locked_samples(series: dict, drive: Drive, late_s: float) -> tuple[np.ndarray, ...]:
    """Return the gear, engine speed and road speed of the file's rows in which no clutch slips."""
    times_s, engine_rpm = series["EngineSpeed"]
    gears = drive.locked[np.searchsorted(drive.rows["time_s"], times_s, side="right") - 1]
    speed_kmh = np.interp(times_s + late_s, *series["VehicleSpeed"])
    return gears[gears > 0], engine_rpm[gears > 0], speed_kmh[gears > 0]


def lateness_s(series: dict, drive: Drive) -> float:
    """Find the delay at which the two speeds agree best, by plain search and with no twin."""

    def misfit_kmh(late_s: float) -> float:
        gears, engine_rpm, speed_kmh = locked_samples(series, drive, late_s)
        terms = (gears[:, None] == np.unique(gears)) * engine_rpm[:, None]
        return np.std(speed_kmh - terms @ np.linalg.lstsq(terms, speed_kmh)[0])

    return min(np.arange(-20, 21) / 100, key=misfit_kmh)


def logged_ratios(series: dict, drive: Drive, late_s: float) -> dict[int, float]:
    """Return the median rpm for each km/h of each gear that is locked for a second or more."""
    gears, engine_rpm, speed_kmh = locked_samples(series, drive, late_s)
    held = [gear for gear in range(1, 7) if np.count_nonzero(drive.locked == gear) >= 100]
    return {gear: np.median((engine_rpm / speed_kmh)[gears == gear]) for gear in held}


def gti(logs: dict[str, dict]) -> list[bool]:
    stated, masses_kg, named = [], [], []
    pulls: dict[str, list[float]] = defaultdict(list)
    ratios: list[list[float]] = [[], []]
    phases: dict[str, list[float]] = {"light": [], "full": [], "changing": []}
    names = [name for name in logs if name.endswith(".csv")]
    for name in names:
        judged = Drive.of(name, logs[name])
        rear = [Drive.of(name + REAR, logs[name + REAR])] if name != COARSE_LOG else []
        others = [Drive.of(other, logs[other]) for other in names if other != name]
        twin = fit(rough_gti(), others, [judged, *rear], ENGINE)
        for drive in rear:
            drive.held = []
        masses_kg.append(twin.car.parameters.mass_kg)
        for errors, late_s in zip(ratios, (lateness_s(logs[name], judged), 0.0), strict=True):
            for gear, real in logged_ratios(logs[name], judged, late_s).items():
                errors.append(rpm_per_kmh(twin.car, gear) / real - 1)
                if abs(errors[-1]) > 0.015:
                    print(
                        f"  {name}, its speed taken as {late_s:.2f} s late: gear {gear} has "
                        f"{real:.1f} rpm a km/h; {errors[-1]:+.1%}"
                    )
        warnings = [warning for topic in twin.topics for warning in topic.warnings]
        named.append([other for other in names if any(other in each for each in warnings)])
        judge_pulls(twin, pulls, "boosted" if name == BOOSTED_LOG else "usual")
        if name == BOOSTED_LOG:
            judge_pulls(with_torque_of(judged, twin), pulls, "retuned")
        judge_shifts(twin, phases)
        stated += [
            rpm_per_kmh(twin.car, gear) / real - 1 for gear, real in enumerate(GTI_RATIOS, 1)
        ]
    verdict("for comparison, ratios with no regard to a late speed", ratios[1], 0.015)
    verdict("for comparison, pulls by the driven wheels", pulls["usual, driven"], 0.07)
    verdict("for comparison, the pull with more boost than was fitted", pulls["boosted"], 0.07)
    found = named.count([BOOSTED_LOG])
    print(f"{found} of {len(named)} fits name that log, and no other, for its torque")
    verdict("for comparison, inertia phase just after another pedal", phases.pop("changing"), 0.3)
    print(f"GTI mass: {min(masses_kg):.0f} to {max(masses_kg):.0f} kg; its owner takes 1,542")
    return [
        verdict("GTI ratios, against each left-out log", ratios[0], 0.015),
        verdict("GTI ratios, against those that come with the logs", stated, 0.015),
        verdict("GTI full-pedal pulls, by a rear wheel where one is logged", pulls["usual"], 0.07),
        verdict("GTI pull with more boost, given its own torque curve", pulls["retuned"], 0.07),
        found == len(named),
        *(verdict(f"GTI inertia phase, {load} pedal", each, 0.3) for load, each in phases.items()),
    ]


def with_torque_of(drive: Drive, twin: Twin) -> Twin:
    """Keep all that the other logs gave, but for the torque curve."""
    retuned = replace(twin, topics=[])
    retuned.take(fit_torque([replace(drive, free=~drive.free)], twin.car))
    return retuned


def judge_pulls(twin: Twin, errors: dict[str, list[float]], engine_map: str) -> None:
    for pull in unfitted_pulls(twin, ENGINE):
        name, error = pull.drive.name, (pull.twin_s or np.inf) / pull.real_s - 1
        if not name.endswith(REAR):
            errors[f"{engine_map}, driven"].append(error)
        if name.endswith(REAR) or name == COARSE_LOG:
            errors[engine_map].append(error)
        print(
            f"  {name}: {pull.from_kmh:.0f} to {pull.to_kmh:.0f} km/h on a grade of "
            f"{pull.grade_pct} % in {pull.real_s} s, twin {pull.twin_s} s ({engine_map})"
        )


def pedal_class(drive: Drive, from_s: float, to_s: float) -> str | None:
    pedal_pct = drive.rows["Pedal"][drive.span(from_s, to_s)]
    if pedal_pct.min() >= FULL_PEDAL_PCT:
        return "full"
    light = LIGHT_PEDAL_PCT[0] <= pedal_pct.min() and pedal_pct.max() <= LIGHT_PEDAL_PCT[1]
    return "light" if light else None


def judge_shifts(twin: Twin, phases: dict[str, list[float]]) -> None:
    for each in overlays(twin, ENGINE):
        real, made, drive = each.real, each.twin, each.drive
        if real.to_gear < real.from_gear or not real.inertia_phase_s:
            continue
        met_s = real.time_s + real.inertia_delay_s + real.inertia_phase_s
        if load := pedal_class(drive, real.time_s, met_s):
            if pedal_class(drive, real.time_s - TURBO_S, met_s) != load:
                load = "changing"
            twin_s = (made and made.inertia_phase_s) or 0
            phases[load].append(twin_s / real.inertia_phase_s - 1)
            print(
                f"  {drive.name}: {real.from_gear}>{real.to_gear} at {load} pedal: "
                f"delay {real.inertia_delay_s} s, twin {made and made.inertia_delay_s} s; "
                f"inertia phase {real.inertia_phase_s} s, twin {twin_s} s; "
                f"cut {real.torque_cut_nm} Nm, twin {made and made.torque_cut_nm} Nm"
            )


def ralliart(logs: dict[str, dict]) -> bool:
    """Stab the twin's pedal in second gear, with nothing to smooth it, and time three cycles."""
    drives = [Drive.of(name, series) for name, series in logs.items() if name.endswith(".log")]
    twin = fit(load_car(parse_design(RALLIART_DESIGN)), drives, [], ENGINE)
    for topic in twin.topics:
        if topic.title == "Driveline":
            print(*(f"  {v.name}: {v.fitted} ± {v.error}" for v in topic.values), sep="\n")
    sharp = replace(twin.car.calibration, drive_jerk_m_s3=100.0, pedal_smoothing_s=0.0)
    start = {"speed_kmh": 21, "gear": 2, "program": "manual"}
    stab = open_road(duration_s=4, start=start, drive=[{"at_s": 2, "pedal_pct": 40}])
    signals = simulate(replace(twin.car, calibration=sharp), stab).signals
    crests = find_peaks(signals["accel_m_s2"], height=0, prominence=0.02)[0][:4]
    frequency_hz = 3 / np.ptp(signals["time_s"][crests]) if len(crests) == 4 else 0.0
    print(f"the Ralliart's twin rings at {frequency_hz:.2f} Hz in second gear")
    return verdict(f"against {RALLIART_HZ} Hz", [frequency_hz / RALLIART_HZ - 1], 0.15)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = Path(__file__).parents[2] / "shared" / "real-drives"
    parser.add_argument("folder", nargs="?", type=Path, default=usual)
    folder = parser.parse_args().folder
    if not (folder / "shifts.csv").is_file():
        print(f"skipped: no logs in {folder}")
        return 0
    logs = read(folder)
    return 0 if all([*shifts(folder, logs), *gti(logs), ralliart(logs)]) else 1


if __name__ == "__main__":
    sys.exit(main())

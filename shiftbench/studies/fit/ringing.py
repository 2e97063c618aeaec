"""The driveline's frequency and damping, from how the engine's speed rings after a jolt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_closing
from scipy.signal import detrend, savgol_filter

from shiftbench.dbc.fields import Floats
from shiftbench.hil.car import Car
from shiftbench.hil.rig.signals import TICK_S, TICKS_PER_S
from shiftbench.plant.parameters import STEP_S
from shiftbench.portable.maths import RPM_PER_RAD_S
from shiftbench.studies.fit.drives import Drive, runs
from shiftbench.studies.fit.estimates import Topic
from shiftbench.studies.fit.motion import PEAK_SLIP, grip_m_s2

_CYCLES = 4.0
_FEWEST_SAMPLES = 25
# The search reaches from half the design's frequency to twice it.
_FACTORS = np.geomspace(0.5, 2.0, 57)
_DAMPINGS = np.array([0.01, 0.03, 0.05, 0.075, 0.1, 0.13, 0.16, 0.2, 0.25, 0.3, 0.36, 0.45])
_SAMPLES_PER_CYCLE = 4.0
_LEAST_RPM = 8.0
# A bump in the road can pass for one faint ringing; all together must come to this rms.
_CONVINCING_RPM = 20.0
_LEAST_EXPLAINED = 0.85
# Ringing is free if the torque's own movement is less than this share of the swing's.
_FORCED_SHARE = 0.25
_MOST_WINDOWS = 2000
# What one ringing alone leaves open, as shares of frequency and damping.
_FREQUENCY_SD, _DAMPING_SD = 0.05, 0.35
_LARGEST_FREQUENCY_SD = 0.12


@dataclass(frozen=True)
class Ringing:
    """A damped oscillation. The frequency is the undamped one, and the damping its ratio."""

    row: int
    frequency_hz: float
    damping: float
    rms_rpm: float
    mean_rpm: float


def find_ringing(
    speed_rpm: Floats, torque_nm: Floats, about_hz: float, inertia_kg_m2: float, rate_hz: float
) -> list[Ringing]:
    """Find the clear, free oscillations in a stretch of one gear, strongest first."""
    if rate_hz < _SAMPLES_PER_CYCLE * about_hz * _FACTORS[0]:
        return []
    ticks = round(TICKS_PER_S * max(_CYCLES / about_hz, _FEWEST_SAMPLES / rate_hz))
    if not len(starts := _wound_up(speed_rpm, ticks)):
        return []
    time_s = np.arange(ticks) * TICK_S
    trend = np.linalg.qr(np.vander(time_s, 3))[0]

    def wiggles(values: Floats) -> Floats:
        return np.asarray(values - values @ trend @ trend.T)

    places = starts[:, None] + np.arange(ticks)
    speeds, torques = wiggles(speed_rpm[places]), np.nan_to_num(torque_nm)[places]
    steepest_rpm_s = np.abs(speeds[:, 4:] - speeds[:, :-4]).max(axis=1) / (4 * TICK_S)
    # Where the swing outweighs the torque, the gears cross their backlash, and that takes time.
    swing_nm = inertia_kg_m2 * steepest_rpm_s / RPM_PER_RAD_S
    loaded = ~(np.abs(torque_nm[places]).min(axis=1) < swing_nm)
    rms_rpm = speeds.std(axis=1)
    free = np.abs(detrend(torques)).max(axis=1) < _FORCED_SHARE * swing_nm
    likely = np.flatnonzero(loaded & (rms_rpm > _LEAST_RPM) & free)
    likely = likely[np.argsort(-rms_rpm[likely])][:_MOST_WINDOWS]
    if not len(likely):
        return []
    rates = 2 * np.pi * about_hz * _FACTORS[:, None] * (1j * np.sqrt(1 - _DAMPINGS**2) - _DAMPINGS)
    waves = np.exp(rates.reshape(-1, 1) * time_s)
    bases = np.linalg.qr(np.stack([wiggles(waves.real), wiggles(waves.imag)], axis=2))[0]
    explained = (np.tensordot(speeds[likely], bases, (1, 1)) ** 2).sum(axis=2)
    found: list[Ringing] = []
    for window, shares in zip(
        likely, explained / (ticks * rms_rpm[likely, None] ** 2), strict=True
    ):
        factor, damping = divmod(int(shares.argmax()), len(_DAMPINGS))
        # At an edge of the search it is something else. With no decay, it is a wheel's unbalance.
        inside = 0 < factor < len(_FACTORS) - 1 and 0 < damping < len(_DAMPINGS) - 1
        row, frequency_hz = int(starts[window]), float(about_hz * _FACTORS[factor])
        inside &= frequency_hz * _SAMPLES_PER_CYCLE <= rate_hz
        apart = all(abs(row - other.row) >= ticks for other in found)
        if inside and apart and shares.max() >= _LEAST_EXPLAINED:
            found.append(
                Ringing(
                    row,
                    frequency_hz,
                    _DAMPINGS[damping],
                    rms_rpm[window],
                    speed_rpm[places[window]].mean(),
                )
            )
    return found


def _wound_up(speed_rpm: Floats, ticks: int) -> np.typing.NDArray[np.intp]:
    """Return the rows at which a swing ends that is higher than all in the `ticks` after it.

    The first swing is the jolt itself: the gears cross their backlash, a clutch may slip, and the
    true torque may still be moving when the logged one is steady. All of that takes time, and
    would pass for a lower frequency. Where it ends, the shaft is wound furthest.
    """
    if len(speed_rpm) < ticks:
        return np.empty(0, np.intp)
    swing_rpm = speed_rpm - savgol_filter(speed_rpm, (ticks - 1) | 1, 2)
    turns = np.flatnonzero(np.diff(swing_rpm > 0)) + 1
    heights_rpm = np.maximum.reduceat(np.abs(swing_rpm), np.r_[0, turns])[:-1]
    whole = turns <= len(speed_rpm) - ticks
    after_rpm = sliding_window_view(np.abs(swing_rpm), ticks)[turns[whole]].max(axis=1)
    return np.asarray(turns[whole][heights_rpm[whole] > after_rpm])


def frequency_hz(car: Car, gear: int) -> float:
    """Return the frequency at which engine and car swing against each other in a gear."""
    par = car.parameters
    engine_kg_m2 = (par.engine_inertia_kg_m2 + par.shaft1_inertia_kg_m2) * car.ratios[gear] ** 2
    ahead_kg_m2 = (engine_kg_m2 + par.output_inertia_kg_m2) * par.final_ratio**2
    behind_kg_m2 = par.wheel_inertia_kg_m2 + par.mass_kg * par.wheel_radius_m**2
    return float(np.sqrt(par.stiffness_nm_rad * (1 / ahead_kg_m2 + 1 / behind_kg_m2)) / (2 * np.pi))


def fit_driveline(drives: Sequence[Drive], car: Car) -> Topic:
    """Turn each ringing into the spring and damper that would give it."""
    topic = Topic(
        "Driveline",
        "In first and second gear at about 2,000 rpm, stab the pedal and release it, with 2 s "
        "between. Log EngineSpeed at 50 Hz or more.",
    )
    par = car.parameters
    found = [pair for drive in drives for pair in _ringings(drive, car)]
    gears = np.array([gear for gear, _ in found], int)
    weights = np.array([ringing.rms_rpm for _, ringing in found]) ** 2
    gear = int(np.bincount(gears, weights).argmax()) if found else 1
    before_hz = frequency_hz(car, gear)
    before = par.damping_nm_s_rad * np.pi * before_hz / par.stiffness_nm_rad
    wheel_rad_s = 0.0
    if found:
        engine_rpm = np.array([ringing.mean_rpm for _, ringing in found])
        ratios = par.final_ratio * np.array([car.ratios[g] for g in gears])
        wheel_rad_s = np.average(engine_rpm / ratios, weights=weights) / RPM_PER_RAD_S
    # The tyres' slip acts as a damper in line with the spring, and the plant has it already.
    grip_nm = par.mass_kg * grip_m_s2(par) * par.wheel_radius_m
    by_tyres = par.stiffness_nm_rad * PEAK_SLIP * wheel_rad_s / (8 * np.pi * before_hz * grip_nm)
    names = f"frequency in gear {gear}", f"damping ratio in gear {gear}"
    if found:
        # With one spring and one damper, both grow alike from gear to gear.
        to_gear = np.array([before_hz / frequency_hz(car, g) for g in gears])
        hz, hz_sd = _mean(to_gear * [r.frequency_hz for _, r in found], weights, _FREQUENCY_SD)
        ratio, ratio_sd = _mean(to_gear * [r.damping for _, r in found], weights, _DAMPING_SD)
    if weights.sum() < _CONVINCING_RPM**2 or hz_sd > _LARGEST_FREQUENCY_SD * hz:
        topic.keep(names[0], "Hz", before_hz)
        topic.keep(names[1], "", before)
        return topic
    topic.show(names[0], "Hz", before_hz, hz, hz_sd)
    topic.show(names[1], "", before + by_tyres, ratio, ratio_sd)
    stiffness = par.stiffness_nm_rad * (hz / before_hz) ** 2
    topic.design["driveline", "stiffness_nm_rad"] = round(stiffness, -1)
    damping = max(ratio - by_tyres * hz / before_hz, ratio / 4) * stiffness / (np.pi * hz)
    axle_kg_m2 = 1 / (
        1 / (par.output_inertia_kg_m2 * par.final_ratio**2) + 1 / par.wheel_inertia_kg_m2
    )
    if damping > (most := axle_kg_m2 / STEP_S - stiffness * STEP_S / 2):
        topic.notes.append(f"Steps of 1 ms can follow only {most / damping:.0%} of this damping.")
    topic.design["driveline", "damping_nm_s_rad"] = round(min(damping, most), 1)
    topic.notes.append(
        f"From {len(found)} ringing{'s' * (len(found) > 1)}. Stiffness and damping in the design "
        "follow from these and the engine's inertia, and include the engine's mounts."
    )
    return topic


def _ringings(drive: Drive, car: Car) -> list[tuple[int, Ringing]]:
    found = []
    for gear in np.unique(drive.locked[drive.locked > 0]).astype(int).tolist():
        about_hz = frequency_hz(car, gear)
        # Strong ringing takes the speeds out of their ratio for moments.
        in_gear = binary_closing(drive.locked == gear, np.ones(TICKS_PER_S // 2, bool))
        for begin, end in runs(in_gear & drive.free):
            speed_rpm, torque_nm = (
                drive.rows[n][begin:end] for n in ("EngineSpeed", "EngineTorque")
            )
            found += [
                (gear, ringing)
                for ringing in find_ringing(
                    speed_rpm,
                    torque_nm,
                    about_hz,
                    car.parameters.engine_inertia_kg_m2,
                    drive.rate_hz,
                )
            ]
    return found


def _mean(values: Floats, weights: Floats, least_share: float) -> tuple[float, float]:
    """Return the weighted geometric mean, and its standard deviation."""
    mean = np.average(np.log(values), weights=weights)
    spread = np.sqrt(np.average((np.log(values) - mean) ** 2, weights=weights))
    count = weights.sum() ** 2 / (weights @ weights)
    share = np.hypot(spread, least_share) / np.sqrt(count)
    return float(np.exp(mean)), float(np.exp(mean) * max(share, least_share / 2))

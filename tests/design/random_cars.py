"""Seeded, plausible cars as their data sheets would give them.

Each starts from a class of vehicle. Its gears follow from its grip and its top speed, as a
designer's would, so that no car has a first gear that can't climb or a top gear that it can't pull.
"""

import json
import random
from math import pi

import numpy as np

# Weight in the draw; mass in kg, wheel radius in m, drag area in m², kW/t, and top speed in rpm.
ENGINE_CLASSES = {
    "student": (1, (320, 450), (0.22, 0.27), (0.7, 1.3), (110, 220), (7500, 15000)),
    "small": (2, (850, 1350), (0.27, 0.31), (0.55, 0.72), (50, 95), (5500, 6800)),
    "family": (3, (1300, 2300), (0.30, 0.37), (0.58, 0.95), (70, 150), (5500, 7000)),
    "sports": (2, (1100, 1900), (0.31, 0.36), (0.6, 0.8), (160, 330), (6500, 9000)),
    "van": (1, (2000, 4500), (0.33, 0.39), (1.1, 2.2), (33, 60), (4000, 5000)),
    "lorry": (1, (5000, 12000), (0.38, 0.5), (3.5, 5.5), (16, 26), (2600, 3600)),
}
MOTOR_CLASSES = {
    "student": (1, (320, 450), (0.22, 0.27), (0.7, 1.3), (100, 220), (6000, 16000)),
    "car": (3, (1100, 2700), (0.29, 0.38), (0.5, 0.85), (55, 190), (8000, 16000)),
    "van": (1, (2200, 4500), (0.33, 0.39), (1.1, 2.2), (32, 60), (7000, 14000)),
    "lorry": (2, (5000, 12000), (0.38, 0.5), (3.5, 5.5), (16, 28), (3500, 9000)),
}
MOST_NM = 1600


def random_design(seed):
    """Return the text of a design file. Seven in ten have two clutches, the rest a motor."""
    draw = random.Random(seed)
    electric = draw.random() < 0.3
    classes = MOTOR_CLASSES if electric else ENGINE_CLASSES
    kind = draw.choices(list(classes), [each[0] for each in classes.values()])[0]
    mass_kg, radius_m, area_m2, kw_t, rpm = (draw.uniform(*span) for span in classes[kind][1:])
    power_w, max_rpm = kw_t * mass_kg, round(rpm, -2)
    vehicle = _vehicle(draw, kind, round(mass_kg), radius_m, area_m2)
    source, torque_nm = (_motor if electric else _engine)(draw, power_w, max_rpm)

    top_m_s = min((0.85 * power_w / (0.6 * area_m2)) ** (1 / 3), 85)
    top = max_rpm * pi / 30 * radius_m / (top_m_s * draw.uniform(1.0, 1.1 if electric else 1.45))
    pull = draw.uniform(0.8, 1.15) * (kw_t / 100) ** 0.35 * (0.85 if electric else 1)
    first = pull * mass_kg * 9.81 * radius_m / torque_nm
    if electric:
        sections = _gears(draw, _motor_ratios(draw, kind, first, top), electric)
    else:
        sections = _gears(draw, _engine_ratios(draw, kind, first, top), electric)
        _arrange(draw, sections, kind)
    sections |= {"vehicle": vehicle, "motor" if electric else "engine": source}
    if not electric:
        sections["clutches"] = _clutches(draw, torque_nm, mass_kg)
    name = f"random-{'electric-' * electric}{kind}-{seed}"
    return f'format = 2\nname = "{name}"\n' + "".join(
        f"\n[{place}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        for place, keys in sections.items()
        if keys
    )


def _vehicle(draw, kind, mass_kg, radius_m, area_m2):
    axles = ["rear"] if kind in ("student", "lorry") else ["front", "rear", "both"]
    axle = draw.choice(axles[1:] if kind == "sports" else axles)
    car = {"mass_kg": mass_kg, "wheel_radius_m": round(radius_m, 3), "driven_axle": axle}
    if axle != "both":
        heavy = axle == "front" or kind == "lorry"
        car["driven_axle_load_share"] = round(draw.uniform(0.48, 0.56) + 0.09 * heavy, 2)
    if kind == "student":
        car["adhesion"] = round(draw.uniform(1.1, 1.5), 2)
    rolling = draw.uniform(0.007, 0.012)
    terms = mass_kg * 9.81 * rolling, draw.uniform(-1e-4, 5e-4) * mass_kg, 0.6 * area_m2 / 3.6**2
    way = draw.random()
    if way < 0.2:
        return car | {"coast_down_n": [round(term, 5) for term in terms]}
    if way < 0.35:
        lbf = [round(term * 1.609344**n / 4.448222, 5) for n, term in enumerate(terms)]
        return car | {"coast_down_lbf": lbf}
    return car | {"drag_area_m2": round(area_m2, 2), "rolling_coefficient": round(rolling, 4)}


def _engine(draw, power_w, max_rpm):
    idle_rpm = round(
        max(draw.uniform(0.095, 0.13) * max_rpm, min(draw.uniform(620, 820), max_rpm / 4.5)), -1
    )
    if max_rpm < 5200 or (max_rpm < 7200 and draw.random() < 0.6):  # Turbocharged.
        places, shares = [0, 0.17, 0.6, 0.85, 1], [0.45, 1, 1, 0.8, 0.62]
    else:
        places, shares = [0, 0.22, 0.6, 0.88, 1], [0.58, 0.83, 1, 0.92, 0.8]
    speeds = np.round(idle_rpm + (max_rpm - idle_rpm) * np.array(places), -1)
    torque_nm = min(power_w / max(shares * speeds * pi / 30), MOST_NM)
    curve = {"speed_rpm": speeds.tolist(), "torque_nm": [round(torque_nm * s) for s in shares]}
    return curve | {"idle_rpm": idle_rpm, "max_rpm": max_rpm}, torque_nm


def _motor(draw, power_w, max_rpm):
    torque_nm = round(min(power_w / (draw.uniform(0.3, 0.55) * max_rpm * pi / 30), MOST_NM))
    return {"torque_nm": torque_nm, "power_kw": round(power_w / 1e3), "max_rpm": max_rpm}, torque_nm


def _motor_ratios(draw, kind, first, top):
    count = draw.choice({"lorry": (2, 3, 4, 4), "van": (2, 2, 3)}.get(kind, (2, 2, 2, 3)))
    step = np.clip((first / top) ** (1 / (count - 1)), draw.uniform(1.3, 1.6), 2.0)
    return [top * step**n for n in reversed(range(count))]


def _engine_ratios(draw, kind, first, top):
    """Progressive steps: each is a power of the first, down to less than half."""
    count = draw.choice((5, 6, 6) if kind == "student" else (5, 6, 6, 7, 7, 7, 8, 8, 9))
    powers = np.linspace(1, draw.uniform(0.35, 0.5), count - 1)
    first = max(first, top * 1.38 ** powers.sum())
    step = min((first / top) ** (1 / powers.sum()), 1.8)
    return (first / step ** np.r_[0, np.cumsum(powers)]).tolist()


def _gears(draw, overall, electric):
    """Split the overall ratios between the gears and one or two final drives."""
    final = overall[0] / draw.uniform(2.6, 4.8)
    if electric and overall[0] < 25 and draw.random() < 0.3:
        final = 1.0
    final, second = round(final, 3), round(final * draw.uniform(0.7, 0.85), 3)
    from_gear = 5 if not electric and draw.random() < 0.35 else len(overall) + 1
    sections = {}
    for number, ratio in enumerate(overall, 1):
        own = {"final_ratio": second} if number >= from_gear else {}
        sections[f"gears.{number}"] = {"ratio": round(ratio / own.get("final_ratio", final), 3)}
        sections[f"gears.{number}"] |= own
    return sections | {"final_drive": {"ratio": final}}


def _arrange(draw, sections, kind):
    """Add reverse on either clutch, and sometimes share its fork with the top gear."""
    count = len(sections) - 1
    if kind == "student" and draw.random() < 0.7:
        return
    reverse = {"ratio": round(sections["gears.1"]["ratio"] * draw.uniform(0.8, 1.1), 3)}
    sections["gears.R"] = reverse | {"clutch": draw.choice((1, 2, 2))}
    if count in (5, 6, 7) and draw.random() < 0.4:
        forks = {5: ("1-3", "2-4", "5-R"), 6: ("1-3", "2-4", "5", "6-R")}
        for fork in forks.get(count, ("1-3", "2-4", "5-7", "6-R")):
            for gear in fork.split("-"):
                sections[f"gears.{gear}"]["synchroniser"] = fork


def _clutches(draw, torque_nm, mass_kg):
    dry = torque_nm < 300 and 800 < mass_kg < 1700 and draw.random() < 0.6
    keys = {"kind": "dry"} if dry else {}
    if draw.random() < 0.35:
        keys["capacity_nm"] = round(torque_nm * draw.uniform(1.45, 2.0))
    return keys

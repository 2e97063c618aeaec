"""Estimates for the clutches, forks and synchronisers."""

from itertools import product

from shiftbench.dbc.values import REVERSE
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.estimates.draft import Draft
from shiftbench.design.layout import layout
from shiftbench.design.synchronising import HARMLESS_FLING_RPM, LEAST_TOUCH_N, Gearbox

_CLUTCH_RESERVE = 1.6
_LAUNCH_WARMING_K = 16.0
_HEAT_J_K_NM = 3.5
# A dry clutch keeps its heat in heavy iron plates, and loses it only to the air.
_DRY_HEAT_FACTOR = 3.5
_COOLING_S = {"wet": 23.0, "dry": 200.0}
# Beyond this ratio a gear has two stages, and no wheel that large sits on the output shaft.
_LARGEST_PAIR = 5.5
# Preselection must be over well within the shortest time that is spent in a gear.
_SYNC_S = 0.25
# Reverse is never needed in a hurry at speed, so it may take this long rather than clash at rest.
_REVERSE_SYNC_S = 0.45
_WORK_MARGIN = 0.9
_LARGER_CONES = (1.0, 1.15, 1.3, 1.5, 1.75, 2.0)
_WIDTH_SHARES = (0.25, 0.5)
_STEEPER_DEG = (8.0, 10.0, 13.0, 16.0, 20.0)


def clutches(draft: Draft) -> None:
    """Estimate the linings, the piston and the heat balance."""
    place, torque_nm = "clutches", draft.torque_nm
    kind = draft.section(place).kind
    if kind == "dry":
        rule = "one dry disc with organic linings"
        usual = {"friction_coefficient": 0.35, "friction_faces": 2, "max_temperature_c": 350.0}
        for key, value in usual.items():
            draft.assume(place, key, value, rule, always=True)
    at_450_mm = 115 if kind == "dry" else 85
    rule = f"{at_450_mm} mm at 450 Nm, by the cube root of the torque"
    draft.assume(place, "mean_radius_mm", at_450_mm * _size(draft), rule)

    clutch = draft.section(place)
    mm2_per_nm = clutch.piston_area_mm2 / clutch.full_torque_nm
    if clutch.capacity_nm:
        sized = {"piston_area_mm2": clutch.capacity_nm * mm2_per_nm, "capacity_nm": None}
        draft.put(place, clutch.model_copy(update=sized))
    rule = f"holds {_CLUTCH_RESERVE} times the peak torque at max_pressure_bar"
    draft.assume(place, "piston_area_mm2", _CLUTCH_RESERVE * torque_nm * mm2_per_nm, rule)

    launch_j = Powertrain.of(draft.design).launch_heat_j
    heat_j_k = max(launch_j / _LAUNCH_WARMING_K, _HEAT_J_K_NM * torque_nm)
    rule = "a brisk launch warms it by 16 K, and it has at least 3.5 J/K for each Nm"
    if kind == "dry":
        heat_j_k, rule = _DRY_HEAT_FACTOR * heat_j_k, f"3.5 times a wet clutch's, where {rule}"
    draft.assume(place, "heat_capacity_j_k", heat_j_k, rule, always=kind == "dry")
    cooling_w_k = draft.section(place).heat_capacity_j_k / _COOLING_S[kind]
    rule = f"a {kind} clutch cools with a time constant of {_COOLING_S[kind]:g} s"
    draft.assume(place, "cooling_w_k", cooling_w_k, rule, always=kind == "dry")


def forks(draft: Draft) -> None:
    """Estimate the force and the speed of the forks."""
    rule = "1,200 N at 450 Nm, by the cube root of the torque, and at least 1,000 N"
    draft.assume("forks", "max_force_n", max(1200 * _size(draft), 1000.0), rule)
    if engine := draft.design.engine:
        # Drag parts the speeds between the blocker and the dogs, the faster the faster they turn.
        rule = "200 mm/s, and more in proportion for an engine that turns above 7,000 rpm"
        draft.assume("forks", "speed_mm_s", 200 * max(engine.max_rpm / 7000, 1.0), rule)


def synchronisers(draft: Draft) -> None:
    """Give each fork the fewest and smallest cones that do its work."""
    box = layout(draft.design)
    for index, fork in enumerate(box.forks):
        place = f"synchronisers.{fork.name}"
        gears = [number for number, gear in box.gears.items() if gear.fork == index]
        on_output = 1 < max(abs(box.gears[number].ratio) for number in gears) <= _LARGEST_PAIR
        rule = "under the larger wheel of its lowest gear; on the input if that has two stages"
        if len({box.gears[number].shaft for number in gears}) > 1:
            on_output, rule = True, "only there can it serve both clutches"
        draft.assume(place, "shaft", "output" if on_output else "input", rule)
        for scale, cones, width_share in product(_LARGER_CONES, (1, 2, 3), _WIDTH_SHARES):
            rule = "40 mm at 450 Nm, by the cube root of the torque; more if 3 cones won't do"
            draft.assume(place, "cone_radius_mm", 40 * _size(draft) * scale, rule)
            width_mm = width_share * draft.section(place).cone_radius_mm
            rule = "a quarter of the radius, or half if that saves a cone"
            draft.assume(place, "cone_width_mm", width_mm, rule)
            rule = f"the fewest that match the speeds in {_SYNC_S} s, within max_work_j_mm2"
            draft.assume(place, "cones", cones, "the motor matches" if box.kind == "ev" else rule)
            if box.kind == "ev" or draft.design.format == 1 or _copes(Gearbox(draft.design), gears):
                break
        # A cone whose size is given is a real one, and those are rarely steep.
        sized = draft.section(place).model_fields_set & {"cones", "cone_radius_mm"}
        if box.kind != "ev" and draft.design.format > 1 and not sized:
            _steepen(draft, place, gears)


def _steepen(draft: Draft, place: str, gears: list[int]) -> None:
    """A cone that is stronger than it needs to be flings a light output, and the dogs rebound."""
    rule = "steeper than 6.5°, as far as it still copes, so that it doesn't fling the output"
    for angle_deg in _STEEPER_DEG:
        gearbox, before = Gearbox(draft.design), draft.section(place)
        if max(gearbox.flung_rpm(gear, LEAST_TOUCH_N) for gear in gears) < HARMLESS_FLING_RPM:
            return
        steeper = before.model_copy(update={"cone_angle_deg": angle_deg})
        draft.put(place, steeper)
        copes = _copes(Gearbox(draft.design), gears, _REVERSE_SYNC_S)
        draft.put(place, before)
        if copes:
            draft.assume(place, "cone_angle_deg", angle_deg, rule)


def _copes(gearbox: Gearbox, gears: list[int], reverse_s: float = _SYNC_S) -> bool:
    for gear in gears:
        duty = gearbox.synchronise(gearbox.neighbours(gear)[1], gear, gearbox.highest_use_kmh(gear))
        too_hot = duty.work_j_mm2 > _WORK_MARGIN * gearbox.cones(gear).max_work_j_mm2
        if too_hot or duty.time_s > (reverse_s if gear == REVERSE else _SYNC_S):
            return False
    return True


def _size(draft: Draft) -> float:
    """Parts that are alike and equally stressed grow with the cube root of their torque."""
    return float((draft.torque_nm / 450) ** (1 / 3))

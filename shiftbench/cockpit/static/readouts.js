// The panels of text: dials, states, the last shift, trouble codes and frames.

import { byId, html, press, setText, showList } from "./dom.js";
import { fixed, gearName, shaftOf, words } from "./naming.js";

// Name, label, unit and digits. A shift has only those that apply to it.
const MEASURES = [
  ["duration_s", "Duration", "s", 2],
  ["peak_jerk_m_s3", "Peak jerk", "m/s³", 1],
  ["flare_rpm", "Flare", "rpm", 0],
  ["wheel_torque_pct", "Torque kept", "%", 0],
  ["clutch_heat_kj", "Clutch heat", "kJ", 2],
  ["out_of_gear_s", "Out of gear", "s", 2],
  ["dog_slip_rpm", "Dog slip", "rpm", 0],
  ["preselected", "Preselected"],
];
const PHASES = {
  fill: "the oncoming clutch fills",
  torque: "the torque crosses over",
  inertia: "the engine finds its new speed",
  unload: "the motor unloads the dogs",
  disengage: "the fork leaves the old gear",
  match: "the motor matches the new speed",
  engage: "the dogs engage",
  restore: "the torque comes back",
};

const pair = (name, value, attributes = {}) =>
  html("div", attributes, html("dt", {}, name), html("dd", {}, value));
const isShifting = (now) => now.tcu_gear > 0 && now.target_gear > 0 && now.tcu_gear !== now.target_gear;

function activeState(machine, now) {
  return Object.keys(machine.states).find((name) => machine.states[name] === now[machine.signal]);
}

export function dials(car) {
  return ({ now }) => {
    const gear = now.park_engaged ? "P" : gearName(now.tcu_gear);
    setText(byId("speed"), fixed(now.speed_kmh));
    setText(byId("gear"), isShifting(now) ? `${gear}›${now.target_gear}` : gear);
    byId("gear").dataset.shaft = shaftOf(car, now.target_gear);
    setText(byId("rpm"), `${fixed(now.input_speed_rpm)} rpm`);
    byId("tacho").style.width = `${(92 * Math.abs(now.input_speed_rpm)) / car.max_rpm}%`;
    setText(byId("lamp"), now.limping ? "Limping home" : now.clutch_hot ? "Clutch hot" : "");
  };
}

function story(car, { now, frames, controls }) {
  if (!frames.TcuStatus) return "Waiting for the controller";
  if (frames.TcuStatus.trouble === "silent") return "The controller is silent";
  if (isShifting(now)) {
    const phase = PHASES[activeState(car.machines[1], now)];
    const way = now.target_gear > now.tcu_gear ? "Upshift" : "Downshift";
    return `${way} ${now.tcu_gear} → ${now.target_gear}${phase ? `: ${phase}` : ""}`;
  }
  const standing = controls?.lever === "P" && Math.abs(now.speed_kmh) < 1;
  return standing ? "Parked. Press D, then hold ↑ or press a digit to drive." : "";
}

export function states(car) {
  const chips = car.machines.map(({ name, signal, states }) => {
    const items = Object.keys(states).map((state) => html("li", {}, words(state)));
    byId("machines").append(html("span", {}, name), html("ul", { "data-signal": signal }, ...items));
    return items;
  });
  return (state) => {
    setText(byId("story"), story(car, state));
    car.machines.forEach(({ signal, states }, m) => {
      Object.values(states).forEach((value, i) => {
        chips[m][i].classList.toggle("active", state.ticks > 0 && state.now[signal] === value);
      });
    });
  };
}

export function lastShift() {
  return ({ shift }) => {
    const name = shift ? `${shift.from} → ${shift.to} at ${fixed(shift.time_s, 2)} s` : "none yet";
    setText(byId("shift-name"), name);
    const shown = MEASURES.filter(([key]) => shift?.[key] != null).map(([key, label, unit, digits]) => {
      const value = unit ? `${fixed(shift[key], digits)} ${unit}` : shift[key] ? "yes" : "no";
      return [label, value, shift.beyond.includes(key)];
    });
    showList(byId("measures"), shown, ([label, value, beyond]) =>
      pair(label, value, beyond ? { class: "bad", title: "Beyond its limit" } : {}),
    );
  };
}

export function troubleCodes(car) {
  return ({ now, warnings }) => {
    const among = (mask) => car.codes.filter(({ bit }) => (mask >> bit) & 1);
    const lines = [
      ...among(now.active_codes).map(({ dtc, text }) => ["bad", dtc, text]),
      ...warnings.map((text) => ["bad", "", text]),
      ...among(now.stored_codes & ~now.active_codes).map((c) => ["", c.dtc, `${c.text} (stored)`]),
    ];
    showList(byId("codes"), lines.length ? lines : [["muted", "", "None"]], ([look, dtc, text]) =>
      html("li", { class: look }, dtc && html("b", {}, dtc), text),
    );
  };
}

export function frames(car) {
  let chosen = car.messages.find(({ name }) => name === "TcuStatus");
  const rows = car.messages.map((message) => {
    const id = message.id.toString(16).toUpperCase().padStart(3, "0");
    const row = html("button", {}, html("code", {}, id), html("span", {}, message.name), html("code"));
    row.addEventListener("click", () => (chosen = message));
    byId("messages").append(row);
    return row;
  });
  const shown = (value) => (typeof value === "number" ? String(Number(value.toFixed(2))) : value);
  return (state) => {
    car.messages.forEach((message, i) => {
      const frame = state.frames[message.name];
      setText(rows[i].lastChild, frame ? frame.trouble || frame.data : "–");
      rows[i].classList.toggle("bad", Boolean(frame?.trouble));
      press(rows[i], message === chosen);
    });
    setText(byId("frame-name"), chosen.name);
    showList(byId("decoded"), Object.entries(state.frames[chosen.name]?.signals ?? {}), ([name, value]) =>
      pair(name.replace(chosen.name, ""), `${shown(value)} ${chosen.units[name]}`),
    );
  };
}

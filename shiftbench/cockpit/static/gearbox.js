// Moves the drawing of the gearbox: clutches, forks, gears and the path of power.

import { byId, setText } from "./dom.js";
import { SLEEVE_TRAVEL, drawGearbox } from "./drawing.js";
import { fixed } from "./naming.js";

// Less torque than this is only drag.
const CARRYING_NM = 3;
const OPEN_GAP = 4;
// The dots on a path of power move this far in a simulated second.
const FLOW_A_SECOND = 90;

function showClutch({ element, plates, lines }, n, now, car) {
  const pressure = now[`clutch${n}_pressure_bar`];
  const torque = now[`clutch${n}_torque_nm`];
  const slipping = Math.abs(torque) >= CARRYING_NM;
  const state = now[`clutch${n}_locked`] ? "locked" : slipping ? "slipping" : "open";
  const gap = state === "open" ? 1 + OPEN_GAP * Math.max(1 - pressure / car.kiss_point_bar, 0) : 0;
  element.dataset.state = state;
  plates.forEach((plate, i) => plate.setAttribute("transform", `translate(${i ? gap : -gap})`));
  setText(lines[0], `Clutch ${n} ${state}`);
  setText(lines[1], `${fixed(torque)} Nm`);
  setText(lines[2], `${fixed(pressure, 1)} bar · ${fixed(now[`clutch${n}_temperature_c`])} °C`);
}

function showPower({ element, paths }, route, torque, now, car) {
  const carrying = Math.abs(torque) >= CARRYING_NM;
  element.style.display = carrying ? "" : "none";
  const width = 2.5 + 8 * Math.min(Math.abs(torque) / car.max_torque_nm, 1);
  // In overrun, or in regeneration, the power flows back from the wheels.
  const way = Math.sign(torque) * (now.input_speed_rpm < 0 ? -1 : 1);
  paths.forEach((path, i) => {
    path.setAttribute("d", route);
    path.setAttribute("stroke-width", i ? 0.55 * width + 1 : width);
  });
  paths[1].setAttribute("stroke-dashoffset", (-way * FLOW_A_SECOND * now.time_s) % 16);
}

function roleOf(gear, travel, now, shafts) {
  const { engaged, torque, closed } = shafts[gear.shaft];
  if (engaged !== gear.number) return travel * gear.side > 0.2 ? "moving" : "free";
  if (closed || Math.abs(torque) >= CARRYING_NM) return "driving";
  return gear.number === now.tcu_gear ? "engaged" : "preselected";
}

function shaftsOf(car, now) {
  if (car.kind === "ev") {
    const torque = now.odd_gear ? now.input_torque_nm : 0;
    return [{ engaged: now.odd_gear, torque, closed: true }];
  }
  return [now.odd_gear, now.even_gear].map((engaged, s) => {
    return { engaged, torque: now[`clutch${s + 1}_torque_nm`], closed: now[`clutch${s + 1}_locked`] };
  });
}

export function gearbox(car) {
  const { gears, forks, clutches, powers, source, axle } = drawGearbox(byId("diagram"), car);
  return ({ now }) => {
    const shafts = shaftsOf(car, now);
    const travels = forks.map((_, f) => now[`fork${f + 1}_position_mm`] / car.fork_stroke_mm);
    forks.forEach(({ element, sleeve }, f) => {
      // A fork that serves both input shafts takes the colour of the side that it moves to.
      const near = gears.find((gear) => gear.fork === f && gear.side * travels[f] > 0);
      if (near) element.dataset.shaft = near.shaft;
      sleeve.setAttribute("transform", `translate(${SLEEVE_TRAVEL * travels[f]})`);
      sleeve.classList.toggle("out", Math.abs(travels[f]) > 0.2);
    });
    for (const gear of gears) {
      const role = roleOf(gear, travels[gear.fork], now, shafts);
      gear.element.dataset.role = role;
      setText(gear.role, role === "preselected" ? role : "");
    }
    clutches.forEach((clutch, s) => showClutch(clutch, s + 1, now, car));
    const both = shafts.filter(({ torque }) => Math.abs(torque) >= CARRYING_NM).length > 1;
    powers.forEach((power, s) => {
      const gear = gears.find(({ number }) => number === shafts[s].engaged);
      showPower(power, power.route(gear, both), shafts[s].torque, now, car);
    });
    setText(source.lines[0], `${fixed(now.input_speed_rpm)} rpm`);
    setText(source.lines[1], `${fixed(now.input_torque_nm)} Nm`);
    setText(axle.torque, `${fixed(now.wheel_torque_nm)} Nm`);
    axle.pawl.style.display = now.park_engaged ? "" : "none";
  };
}

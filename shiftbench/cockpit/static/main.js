// Builds each panel for the car, then hands every new state to all of them.

import { controls } from "./controls.js";
import { faults } from "./faults.js";
import { gearbox } from "./gearbox.js";
import { collect, forget } from "./history.js";
import { follow, get } from "./link.js";
import { dials, frames, lastShift, states, troubleCodes } from "./readouts.js";
import { shiftMap } from "./shift-map.js";
import { strips } from "./strips.js";
import { toolbar } from "./toolbar.js";

const PANELS = [
  toolbar, controls, dials, gearbox, states, faults,
  lastShift, troubleCodes, frames, strips, shiftMap,
];

const car = await (await get("car")).json();
const panels = PANELS.map((make) => make(car));
follow({ collect, forget, show: (state) => panels.forEach((show) => show(state)) });

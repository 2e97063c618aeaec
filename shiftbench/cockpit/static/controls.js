// The pedals, the lever, the paddles and the grade, by mouse and by keyboard.

import { byId, choice, setText, toast } from "./dom.js";
import { onKeys } from "./keys.js";
import { send, sendLast } from "./link.js";
import { fixed, words } from "./naming.js";

// The server releases the pedal a second after the last of these.
const HOLD_MS = 200;
// A held key presses its pedal to the floor in this time, and a foot comes off in that.
const PRESS_S = 1.5;
const MOVE_S = 0.15;

const sliders = ["pedal_pct", "brake_pct", "grade_pct"];
let pressedHere = 0;

const steer = (changes, dragged) => send({ do: "steer", ...changes }, dragged);

function move(name, value, ramp_s, dragged = null) {
  const slider = byId(name);
  slider.value = value;
  if (name === "pedal_pct") pressedHere = slider.valueAsNumber;
  steer({ [name]: slider.valueAsNumber, ramp_s }, dragged);
}

// One foot works both pedals, so pressing one from the keyboard releases the other.
function tread(name, value, ramp_s) {
  const other = name === "pedal_pct" ? "brake_pct" : "pedal_pct";
  if (value && byId(other).valueAsNumber) move(other, 0, 0);
  move(name, value, ramp_s);
}

function bindKeys(car) {
  const held = (name) => ({
    down: (event) => tread(name, 100, event.shiftKey ? MOVE_S : PRESS_S),
    up: () => move(name, 0, MOVE_S),
  });
  const slope = (step) => () => move("grade_pct", byId("grade_pct").valueAsNumber + step, MOVE_S);
  const keys = {
    arrowup: held("pedal_pct"),
    arrowdown: held("brake_pct"),
    arrowright: { down: () => steer({ paddle: "up" }) },
    arrowleft: { down: () => steer({ paddle: "down" }) },
    pageup: { down: slope(1), repeats: true },
    pagedown: { down: slope(-1), repeats: true },
  };
  for (const lever of car.levers) keys[lever.toLowerCase()] = { down: () => steer({ lever }) };
  for (let n = 0; n < 10; n++) keys[n] = { down: () => tread("pedal_pct", 10 * n, MOVE_S) };
  onKeys(keys);
}

function guardPedal() {
  setInterval(() => pressedHere && send({ do: "hold" }, "hold"), HOLD_MS);
  const leave = () => {
    if (pressedHere) sendLast({ do: "steer", pedal_pct: 0 });
    pressedHere = 0;
  };
  addEventListener("pagehide", leave);
  document.addEventListener("visibilitychange", () => document.hidden && leave());
}

function showSlider(name, asked, actual, settled) {
  const slider = byId(name);
  if (settled) {
    slider.value = asked;
    if (name === "pedal_pct" && pressedHere && asked !== pressedHere) {
      pressedHere = 0;
      if (!asked) toast("The pedal was released: this page fell silent, or another one took over.");
    }
  }
  slider.style.setProperty("--fill", `${actual}%`);
  setText(slider.parentElement.querySelector("output"), `${fixed(actual)} %`);
}

export function controls(car) {
  const levers = car.levers.map((lever) => [lever, lever]);
  const programs = car.programs.map((program) => [program, words(program)]);
  const showLever = choice(byId("lever"), levers, (lever) => steer({ lever }));
  const showProgram = choice(byId("program"), programs, (program) => steer({ program }));
  for (const paddle of ["up", "down"]) {
    byId(`paddle-${paddle}`).addEventListener("click", () => steer({ paddle }));
  }
  for (const name of sliders) {
    byId(name).addEventListener("input", ({ target }) => move(name, target.value, MOVE_S, name));
  }
  byId("controls").disabled = car.mode === "listening";
  if (car.mode !== "listening") {
    bindKeys(car);
    guardPedal();
  }
  let lastDrive = null;
  return ({ now, controls: asked, settled, drive }) => {
    if (drive !== (lastDrive ?? drive)) pressedHere = 0;
    lastDrive = drive;
    for (const name of sliders) showSlider(name, (asked ?? now)[name], now[name], settled);
    showLever(asked?.lever ?? car.levers[now.lever]);
    showProgram(asked?.program ?? car.programs[now.program]);
  };
}

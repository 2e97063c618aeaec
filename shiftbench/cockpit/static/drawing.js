// Draws a gearbox from its design, seen from above: the output shaft in the middle, and an input
// shaft on each side. Each fork takes one column, with its two gears left and right of it.

import { svg } from "./dom.js";
import { fixed, gearName } from "./naming.js";

const CENTRES = 76;
const COLUMN = 98;
const GEAR_OFFSET = 30;
const GEAR_WIDTH = 16;
const SLEEVE_WIDTH = 16;
const IDLER_SHARE = 0.36;
const LANE = 2.5;
// From neutral to the dogs, in the drawing's units.
export const SLEEVE_TRAVEL = GEAR_OFFSET - GEAR_WIDTH / 2 - SLEEVE_WIDTH / 2;

const box = (x, y, width, height, more = {}) =>
  svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 2, ...more });
const label = (x, y, text = "", look = "") => svg("text", { x, y: y + 4, class: look }, text);
const shaft = (d) => svg("path", { d, class: "shaft" });
const shortened = (name) => (name.length > 8 ? `${name.slice(0, 7)}…` : name);

function wheel(x, y, radius) {
  const teeth = { d: `M${x} ${y - radius + 3}V${y + radius - 2}`, "stroke-width": GEAR_WIDTH - 3 };
  const body = box(x, y, GEAR_WIDTH, 2 * radius - 1, { class: "wheel" });
  return [body, svg("path", { ...teeth, class: "teeth" })];
}

// The pitch radii on the input shaft, of an idler, and on the output shaft.
function radii({ ratio, teeth }) {
  const idler = teeth.length > 2 || ratio < 0 ? (IDLER_SHARE * CENTRES) / 2 : 0;
  const room = CENTRES - 2 * idler;
  // However extreme the ratio, no wheel vanishes or reaches the other input shaft.
  const input = Math.min(Math.max(room / (1 + Math.abs(ratio)), 10), room - 10);
  return [input, idler, room - input];
}

function places(car) {
  const electric = car.kind === "ev";
  const first = electric ? 250 : 232;
  const end = first + COLUMN * (car.forks.length - 1) + (electric ? 110 : 62);
  const gears = car.forks.flatMap((fork) => fork.gears);
  return {
    electric,
    first,
    source: { x: 38, y: electric ? -CENTRES : 0 },
    split: 92,
    clutch: 132,
    final: end,
    axle: end + 42,
    // How far from the output shaft the gears' numbers stand.
    rim: CENTRES + Math.max(...gears.map((gear) => radii(gear)[0]), 34) + 13,
  };
}

function described({ teeth, ratio, final_ratio }, car) {
  const own = final_ratio ? (ratio * car.final_ratio) / final_ratio : ratio;
  const final = final_ratio ? `, with a final drive of its own, ${fixed(final_ratio, 3)}` : "";
  return `${teeth.length ? `Teeth ${teeth.join(" : ")}, ratio` : "Ratio"} ${fixed(own, 3)}${final}`;
}

function drawGear(gear, car, column, at) {
  const way = gear.shaft ? 1 : -1;
  const x = column + gear.side * GEAR_OFFSET;
  const [input, idler, output] = radii(gear);
  const role = label(x, way * (at.rim + 17), "", "role");
  const element = svg(
    "g",
    { class: "gear", "data-gear": gear.number, "data-shaft": gear.shaft },
    svg("title", {}, described(gear, car)),
    ...wheel(x, 0, output),
    ...(idler ? wheel(x, way * (output + idler), idler) : []),
    ...wheel(x, way * CENTRES, input),
    svg("circle", { cx: x, cy: way * at.rim, r: 9.5 }),
    label(x, way * at.rim, gearName(gear.number), "number"),
    role,
  );
  return { ...gear, x, element, role };
}

function drawFork(fork, index, column) {
  const { shaft: own } = fork.gears[0];
  const way = own ? 1 : -1;
  // Only on the output shaft can one sleeve reach gears of both input shafts.
  const onOutput = fork.on_output || fork.gears.some((gear) => gear.shaft !== own);
  const y = onOutput ? 0 : way * CENTRES;
  // The fork reaches into the space between its two shafts.
  const reach = onOutput ? way : -way;
  const yoke = `M${column} ${y + reach * 11}v${reach * 13}m-7 0h14`;
  const sleeve = svg("g", { class: "sleeve" }, box(column, y, SLEEVE_WIDTH, 22), svg("path", { d: yoke }));
  const dogs = ({ side }) => box(column + side * (GEAR_OFFSET - 11.5), y, 7, 16, { class: "dogs" });
  const element = svg(
    "g",
    { class: "fork", "data-shaft": own },
    svg("title", {}, `Fork ${index + 1}: ${fork.name}`),
    ...fork.gears.map(dogs),
    sleeve,
    label(column, y + reach * 35, `fork ${index + 1}`),
    label(column, y + reach * 35 + reach * 12, shortened(fork.name)),
  );
  return { element, sleeve };
}

function drawClutch(index, at) {
  const way = index ? 1 : -1;
  const y = way * CENTRES;
  const plates = [-1, 1].map((side) => box(at.clutch + side * 3.5, y, 6, 46, { class: "plate" }));
  const top = y + way * 52 - 15;
  const lines = [0, 1, 2].map((i) => label(at.clutch - 14, top + 15 * i, "", ["strong", "value", ""][i]));
  const gap = box(at.clutch, y, 14, 8, { fill: "var(--panel)" });
  const element = svg("g", { class: "clutch", "data-shaft": index }, ...plates, ...lines);
  return { element, gap, plates, lines };
}

function drawSource(at) {
  const { x, y } = at.source;
  const lines = [label(x, y + 4, "", "value"), label(x, y + 20, "", "value")];
  const body = box(x, y, 72, 74, { class: "body", rx: at.electric ? 18 : 8 });
  const name = label(x, y - 17, at.electric ? "Motor" : "Engine", "strong");
  return { element: svg("g", {}, body, name, ...lines), lines };
}

function drawAxle(car, at) {
  const tyres = [-1, 1].map((way) => box(at.axle, way * 62, 58, 22, { class: "body tyre", rx: 8 }));
  const final = box(at.axle, 0, 38, 38, { class: "body", rx: 19 });
  const torque = label(at.axle, -88, "", "value");
  const pawl = svg("g", { class: "pawl" }, box(at.final + 4, 0, 16, 24), label(at.final + 4, 0, "P"));
  const element = svg(
    "g",
    {},
    svg("title", {}, `Final drive ${fixed(car.final_ratio, 3)}`),
    ...tyres,
    final,
    label(at.axle, 0, fixed(car.final_ratio, 2)),
    label(at.axle, -103, "Wheels", "strong"),
    torque,
    pawl,
  );
  return { element, torque, pawl };
}

function drawShafts(at, gears) {
  const inputs = (at.electric ? [0] : [0, 1]).map((index) => {
    const end = Math.max(...gears.filter((g) => g.shaft === index).map((g) => g.x), at.clutch) + 16;
    return shaft(`${inlet(at, index)}H${end}`);
  });
  return [...inputs, shaft(`M${at.first - GEAR_OFFSET - 16} 0H${at.axle}m0 -62v124`)];
}

// The way from the engine or motor to the start of an input shaft.
function inlet(at, index, lane = 0) {
  const { x, y } = at.source;
  return `M${x} ${y + lane}H${at.split}V${index ? CENTRES : -CENTRES}`;
}

function drawPower(index, at) {
  const paths = ["band", "flow"].map((look) => svg("path", { class: look }));
  const element = svg("g", { class: "power", "data-shaft": index }, ...paths);
  // With no gear it ends on the input shaft. Two paths share a shaft side by side.
  const route = (gear, shared) => {
    const lane = shared ? (index ? LANE : -LANE) : 0;
    return `${inlet(at, index, lane)}H${gear ? `${gear.x}V${lane}H${at.axle}` : at.clutch + 40}`;
  };
  return { element, paths, route };
}

// Fills the SVG element, and returns the parts that move or change.
export function drawGearbox(canvas, car) {
  const at = places(car);
  const column = (index) => at.first + COLUMN * index;
  const gears = car.forks.flatMap((f, i) => f.gears.map((g) => drawGear({ ...g, fork: i }, car, column(i), at)));
  const forks = car.forks.map((fork, i) => drawFork(fork, i, column(i)));
  const clutches = at.electric ? [] : [0, 1].map((index) => drawClutch(index, at));
  const powers = (at.electric ? [0] : [0, 1]).map((index) => drawPower(index, at));
  const [source, axle] = [drawSource(at), drawAxle(car, at)];
  const elements = (parts) => parts.map((part) => part.element);
  canvas.append(...drawShafts(at, gears), ...clutches.map((clutch) => clutch.gap));
  canvas.append(...elements([...gears, ...powers, ...forks, ...clutches, source, axle]));
  const top = Math.max(at.rim + 26, CENTRES + 78);
  canvas.setAttribute("viewBox", `0 ${-top} ${at.axle + 32} ${top + (at.electric ? 84 : top)}`);
  return { gears, forks, clutches, powers, source, axle };
}

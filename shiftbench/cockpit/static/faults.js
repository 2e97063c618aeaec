// The buttons that inject faults, and the list of those that act.

import { byId, html, press, showList } from "./dom.js";
import { send } from "./link.js";
import { words } from "./naming.js";

// Each button has the first of its faults that the car can suffer.
const QUICK = [
  [["Lose frames", "lost_frames", "ShaftSpeeds"]],
  [["Kill sensor", "sensor_dead", "output_speed"]],
  [["Jam fork 1", "fork_stuck", "fork1"]],
  [["Fade clutch 1", "clutch_fades", "clutch1"], ["Ignore torque", "torque_ignored", null]],
];

const describe = ({ kind, target }) => words(kind) + (target ? `: ${target}` : "");

function quickButtons(car) {
  return QUICK.map((options) => {
    const [label, kind, target] = options.find(([, kind]) => kind in car.faults);
    const button = html("button", { title: describe({ kind, target }) }, label);
    button.addEventListener("click", () => {
      if (button.getAttribute("aria-pressed") !== "true") send({ do: "inject", kind, target });
    });
    byId("quick-faults").append(button);
    return button;
  });
}

function anyFault(car) {
  const [kind, target, span] = ["kind", "target", "span"].map((name) => byId(`fault-${name}`));
  const listTargets = () => {
    const names = car.faults[kind.value];
    target.replaceChildren(...names.map((name) => new Option(name)));
    target.disabled = !names.length;
  };
  kind.append(...Object.keys(car.faults).map((name) => new Option(words(name), name)));
  kind.addEventListener("change", listTargets);
  listTargets();
  byId("inject").addEventListener("click", () => {
    const for_s = Number(span.value) || null;
    send({ do: "inject", kind: kind.value, target: target.value || null, for_s });
  });
}

export function faults(car) {
  const buttons = quickButtons(car);
  anyFault(car);
  byId("mend").addEventListener("click", () => send({ do: "mend" }));
  return (state) => {
    const acting = state.faults.map(describe);
    showList(byId("injected"), acting, (text) => html("li", {}, text));
    for (const button of buttons) press(button, acting.includes(button.title));
  };
}

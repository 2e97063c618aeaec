// The header: the car's name, the clock, pause and slow motion, restarting and saving.

import { byId, choice, html, press, setText, toast } from "./dom.js";
import { onKeys } from "./keys.js";
import { get, send } from "./link.js";
import { fixed } from "./naming.js";

const MODES = { simulation: "Simulation", bench: "Real bench", listening: "Listening only" };
const RATES = [[1, "1×"], [0.25, "1/4"], [0.05, "1/20"]];
const SAVED_NAME = "drive.toml";

async function save(replay) {
  try {
    const href = URL.createObjectURL(await (await get(SAVED_NAME)).blob());
    html("a", { href, download: SAVED_NAME }).click();
    toast(`Replay it with: ${replay}`, 12);
  } catch (error) {
    toast(`The drive wasn't saved: ${error.message}`);
  }
}

export function toolbar(car) {
  document.title = `${car.name} · shiftbench cockpit`;
  document.body.dataset.mode = car.mode;
  setText(byId("name"), car.name);
  setText(byId("description"), car.description);
  setText(byId("mode"), MODES[car.mode]);

  let state = {};
  const pace = (changes) => send({ do: "pace", ...changes });
  const toggle = (name) => () => pace({ [name]: !state.pace?.[name] });
  const step = () => send({ do: "step" });
  const restart = () => confirm("Begin a new drive? This one can't be saved afterwards.");
  const showRate = choice(byId("rate"), RATES, (rate) => pace({ rate }));
  byId("pause").addEventListener("click", toggle("paused"));
  byId("step").addEventListener("click", step);
  byId("shifts-only").addEventListener("click", () => {
    const on = !state.pace?.shifts_only;
    pace({ shifts_only: on, ...(on && state.pace?.rate === 1 && { rate: RATES.at(-1)[0] }) });
  });
  byId("restart").addEventListener("click", () => restart() && send({ do: "restart" }));
  byId("save").addEventListener("click", () => save(state.replay));
  if (car.mode === "simulation") {
    onKeys({ " ": { down: toggle("paused") }, ".": { down: step, repeats: true } });
  }

  return (latest) => {
    state = latest;
    setText(byId("time"), `${fixed(state.now.time_s, 2)} s`);
    if (!state.pace) return;
    setText(byId("pause"), state.pace.paused ? "Resume" : "Pause");
    press(byId("pause"), state.pace.paused);
    press(byId("shifts-only"), state.pace.shifts_only);
    showRate(state.pace.rate);
  };
}

// The shift lines of the program in force, with the operating point and its trail.

import { byId, setText } from "./dom.js";
import { recent } from "./history.js";
import { shaftOf, words } from "./naming.js";
import { axis, colours, line, plotter } from "./plotting.js";

const TRAIL_S = 4;

const title = (text) => ({ text, standoff: 3, font: { size: 11 } });

// The two lines by which the present gear would be left stand out, in the next shaft's colour.
function shiftLines(car, lines, gear) {
  return lines.flatMap(({ up, down }, i) => {
    const drawn = (speeds, from, to, dash) => {
      const name = `${from} → ${to}`;
      const more = { name, hovertemplate: `${name} at %{x:.0f} km/h<extra></extra>` };
      const colour = from === gear ? colours[`shaft${shaftOf(car, to) + 1}`] : colours.steel;
      return line(speeds, car.pedal_axis_pct, colour, more, from === gear ? 2 : 1, dash);
    };
    return [drawn(up, i + 1, i + 2, "solid"), drawn(down, i + 2, i + 1, "dot")];
  });
}

function figure(car, now) {
  const lines = car.shift_lines[now.active_program];
  const point = { size: 11, color: colours.text, line: { color: colours.good, width: 3 } };
  const quiet = { hoverinfo: "skip" };
  const traces = [
    ...shiftLines(car, lines, now.tcu_gear),
    line(recent("speed_kmh", TRAIL_S), recent("pedal_pct", TRAIL_S), colours.good, quiet),
    { name: "now", x: [now.speed_kmh], y: [now.pedal_pct], marker: point, cliponaxis: false, ...quiet },
  ];
  const top_kmh = Math.max(...lines.flatMap(({ up }) => up), 50 * Math.ceil(now.speed_kmh / 50), 50);
  const annotations = lines.map(({ up }, i) => {
    return { x: up.at(-1), y: 100, yanchor: "bottom", text: `${i + 1}›${i + 2}`, showarrow: false };
  });
  const layout = {
    margin: { l: 42, r: 8, t: 14, b: 30 },
    xaxis: axis({ range: [0, 1.05 * top_kmh], title: title("km/h"), fixedrange: true }),
    yaxis: axis({ range: [-3, 101], dtick: 25, title: title("pedal, %"), fixedrange: true }),
    annotations,
  };
  return { traces, layout };
}

export function shiftMap(car) {
  const draw = plotter(byId("shift-map"));
  return ({ now }) => {
    setText(byId("map-name"), `${words(car.programs[now.active_program])} · ── up  ┄┄ down`);
    const key = [now.active_program, now.tcu_gear, now.speed_kmh, now.pedal_pct, Math.floor(now.time_s)];
    draw(key, () => figure(car, now));
  };
}

// What the two plots share: their look, and a limit on how much of the page's time they take.

import { styleValue } from "./dom.js";

const LEAST_REST_MS = 70;
const MOST_REST_MS = 1500;
// A plot rests this many times as long as it took to draw, so that the controls stay quick.
const REST_FACTOR = 3;
// A plot gives way once to one just drawn: two in one go keep the page silent twice as long.
const APART_MS = 5;
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
let anyEnded = 0;

export const colours = Object.fromEntries(
  ["text", "muted", "steel", "line", "shaft1", "shaft2", "good", "bad", "raised"].map((name) => [
    name,
    styleValue(name),
  ]),
);

export function axis(more) {
  return { gridcolor: colours.line, zerolinecolor: colours.steel, ticklabelstandoff: 4, ...more };
}

export function line(x, y, color, more = {}, width = 1.6, dash = "solid") {
  return { x, y, mode: "lines", line: { color, width, dash }, ...more };
}

// Returns `draw(key, figure)`. `figure` gives traces and layout, and is called only for a new key.
export function plotter(element) {
  const look = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: styleValue("font"), size: 10.5, color: colours.muted },
    hoverlabel: { bgcolor: colours.raised, bordercolor: colours.steel, font: { color: colours.text } },
    showlegend: false,
  };
  let drawn = null;
  let restUntil = 0;
  let gaveWay = false;
  return (key, figure) => {
    const began = performance.now();
    const size = { width: element.clientWidth, height: element.clientHeight };
    const wanted = JSON.stringify([key, size]);
    if (wanted === drawn || began < restUntil) return;
    gaveWay = !gaveWay && began < anyEnded + APART_MS;
    if (gaveWay) return;
    const { traces, layout } = figure();
    Plotly.react(element, traces, { ...look, ...size, ...layout }, CONFIG);
    // Plotly would zoom out to the first range that it ever had.
    if (drawn === null) element.on("plotly_doubleclick", () => (drawn = ""));
    drawn = wanted;
    anyEnded = performance.now();
    const rest_ms = Math.max(REST_FACTOR * (anyEnded - began), LEAST_REST_MS);
    restUntil = anyEnded + Math.min(rest_ms, MOST_REST_MS);
  };
}
